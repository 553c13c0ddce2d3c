"""Files: the parts that every reader and writer shares, people's tables, and instance formats."""
