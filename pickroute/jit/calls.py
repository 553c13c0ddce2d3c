"""Call a kernel that is chosen at run time, by its address."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import types
from numba.extending import intrinsic

from pickroute.jit.decorators import standalone


def address(function: Any, *examples: object) -> int:
    """Compile `function` for arguments like `examples`, and return the address that `call` takes."""
    function, signature = standalone(function), tuple(numba.typeof(example) for example in examples)
    function.compile(signature)
    result = function.overloads[signature]
    if result.signature.return_type.name not in ("int64", "Literal[int](0)"):
        raise TypeError(f"{function.__name__} must return an int64, not {result.signature.return_type}")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


def _emit_call(context: Any, builder: Any, target: Any, kinds: Any, arguments: Any, then: Callable[[], object]) -> Any:
    """`then` writes what must follow the call even if it raises."""
    callee = builder.inttoptr(target, context.call_conv.get_function_type(types.int64, tuple(kinds)).as_pointer())
    unpacked = [builder.extract_value(arguments, index) for index in range(len(kinds))]
    status, result = context.call_conv.call_function(builder, callee, types.int64, tuple(kinds), unpacked)
    then()
    with builder.if_then(status.is_error, likely=False):
        context.call_conv.return_status_propagate(builder, status)
    return result


@intrinsic
def _call(typing_context: Any, target: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _emit_call(context, builder, values[0], arguments, values[1], lambda: None)

    return types.int64(types.int64, arguments), generate


@intrinsic
def _call_locked(typing_context: Any, lock: Any, target: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        free, held = (context.get_constant(types.int64, flag) for flag in (0, 1))
        word = builder.inttoptr(values[0], free.type.as_pointer())
        waiting, holding = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(waiting)
        builder.position_at_end(waiting)
        was = builder.atomic_rmw("xchg", word, held, "acquire")
        builder.cbranch(builder.icmp_unsigned("==", was, free), holding, waiting)
        builder.position_at_end(holding)
        release = partial(builder.atomic_rmw, "xchg", word, free, "release")
        return _emit_call(context, builder, values[1], arguments, values[2], release)

    return types.int64(types.int64, types.int64, arguments), generate


# In a kernel, `call(target, (a, b))` runs the function at `address(function, a, b)`. Passing the function itself
# would defeat the cache, and naming every policy in a dispatcher would compile all of them into each caller.
call: Callable[[int, tuple[Any, ...]], int] = _call
# The same after the address of an int64 that is 0 when free. Threads spin until it is their turn.
call_locked: Callable[[Any, int, tuple[Any, ...]], int] = _call_locked
