"""Policies or methods over many instances: the runs, their folder and their summary."""
