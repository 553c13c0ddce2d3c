"""The batching methods and their building blocks. A method's `solve(run)` offers its plans to the run."""
