"""One module per policy, each with a kernel `walk(problem, path) -> count`; see `problem` and `steps`."""
