"""File input and output: helpers for all readers and writers, users' tables, and instance formats."""
