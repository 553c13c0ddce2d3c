"""Shifts in which orders keep arriving."""
