"""The heuristic search: simulated annealing over plans, and recombination of their batches. It proves nothing."""
