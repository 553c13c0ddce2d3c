"""Call a kernel that is chosen at run time, by its address."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import types
from numba.extending import intrinsic


def address(function: Any, *examples: object) -> int:
    """Compile `function` for arguments like `examples`, and return the address that `call` takes."""
    signature = tuple(numba.typeof(example) for example in examples)
    function.compile(signature)
    result = function.overloads[signature]
    if result.signature.return_type.name not in ("int64", "Literal[int](0)"):
        raise TypeError(f"{function.__name__} must return an int64, not {result.signature.return_type}")
    return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))


@intrinsic
def _call(typing_context: Any, target: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kinds = tuple(arguments)
        function_type = context.call_conv.get_function_type(types.int64, kinds)
        callee = builder.inttoptr(values[0], function_type.as_pointer())
        unpacked = [builder.extract_value(values[1], index) for index in range(len(kinds))]
        status, result = context.call_conv.call_function(builder, callee, types.int64, kinds, unpacked)
        with builder.if_then(status.is_error, likely=False):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.int64(types.int64, arguments), generate


# In a kernel, `call(target, (a, b))` runs the function at `address(function, a, b)`. Passing the function itself
# would defeat the cache, and naming every policy in a dispatcher would compile all of them into each caller.
call: Callable[[int, tuple[Any, ...]], int] = _call
