"""Routing for one picker. Importing this package does not load Numba, but importing a module with kernels does."""
