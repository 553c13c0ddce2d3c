"""Lower bounds and optimality proofs from the set-partitioning model, by column generation and branch and bound."""
