"""Scheduling for a crew: which picker takes which batch when, and batching to meet due times."""
