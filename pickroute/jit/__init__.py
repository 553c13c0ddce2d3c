"""How kernels are compiled and cached, and how one calls another that is chosen at run time."""

from pickroute.jit.arrays import aligned, read_only
from pickroute.jit.calls import address, call, call_locked
from pickroute.jit.decorators import allocating_helper, helper, inlined, kernel, reassociating
from pickroute.jit.handles import Handle, Pinned, reader

__all__ = [
    "Handle",
    "Pinned",
    "address",
    "aligned",
    "allocating_helper",
    "call",
    "call_locked",
    "helper",
    "inlined",
    "kernel",
    "read_only",
    "reader",
    "reassociating",
]
