"""How kernels are compiled and cached, and how one calls another that is chosen at run time."""

from pickroute.jit.calls import address, call
from pickroute.jit.decorators import allocating_helper, helper, inlined, kernel, read_only, reassociating

__all__ = ["address", "allocating_helper", "call", "helper", "inlined", "kernel", "read_only", "reassociating"]
