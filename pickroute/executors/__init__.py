"""Many independent tasks, on local cores or on a cluster."""
