"""Who wants to hear that kernels compile. Apart from `jit`, so that listening loads no Numba."""

from collections.abc import Callable

# Called with the steps that are done and their total, while kernels compile. At the end the two are equal.
watchers: list[Callable[[int, int], None]] = []
