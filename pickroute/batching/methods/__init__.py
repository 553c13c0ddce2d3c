"""One module per method, each with `solve(run)`, which offers its plans to the run."""
