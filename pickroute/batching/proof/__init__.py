"""Set partitioning: a bound on every plan, and the best plan among given batches."""
