"""The simulation of a picker's shifts, during which orders keep arriving."""
