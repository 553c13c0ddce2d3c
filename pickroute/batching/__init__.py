"""Grouping orders into tours. Importing this package loads no Numba; its modules with kernels do."""
