"""Picking while orders keep arriving."""
