"""Routes for one picker. Importing this package loads no Numba; its modules with kernels do."""
