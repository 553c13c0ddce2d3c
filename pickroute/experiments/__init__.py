"""Studies that combine files, generators and solvers."""
