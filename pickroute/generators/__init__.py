"""Random instances that depend on their name and a seed alone."""
