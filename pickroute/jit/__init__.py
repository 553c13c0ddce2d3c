"""How kernels are compiled and cached, and how one calls another that is chosen at run time."""

from pickroute.jit.arrays import aligned, read_only
from pickroute.jit.cache import keeping_kernels
from pickroute.jit.calls import address, call, call_locked
from pickroute.jit.decorators import allocating_helper, helper, inlined, inner_loop, kernel, reassociating, standalone
from pickroute.jit.handles import Handle, Pinned, reader
from pickroute.jit.parallel import compile_together, expecting, step
from pickroute.jit.processes import Step

__all__ = [
    "Handle",
    "Pinned",
    "Step",
    "address",
    "aligned",
    "allocating_helper",
    "call",
    "call_locked",
    "compile_together",
    "expecting",
    "helper",
    "inlined",
    "inner_loop",
    "keeping_kernels",
    "kernel",
    "read_only",
    "reader",
    "reassociating",
    "standalone",
    "step",
]
