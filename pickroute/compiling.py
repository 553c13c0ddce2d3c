"""Who wants to hear that a kernel starts to compile. Apart from `jit`, so that listening loads no Numba."""

from collections.abc import Callable

listeners: list[Callable[[], None]] = []
