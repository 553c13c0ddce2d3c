"""Evaluate the route costs of many batches, from Python or from a kernel. This is routing's interface to batching.

Users call `pricer` and then `batch_lengths`, which checks its indices. The package's kernels call the unchecked `price`
with a pricer's handle. They may also wrap a pricer in another one. Such a wrapper is a `Pinned` tuple whose first field
is the address of a kernel with the same arguments as `price`.

`api` has the Python interface, `kernels` the compiled side, and `extension` makes `batch_lengths` callable from users'
Numba functions.
"""

from pickroute.routing.pricing.api import Pricer, Traits, batch_lengths, pricer
from pickroute.routing.pricing.extension import register
from pickroute.routing.pricing.kernels import price

register()

__all__ = ["Pricer", "Traits", "batch_lengths", "price", "pricer"]
