"""How kernels are compiled and cached, and how one calls another that is chosen at run time.

Numba checks only a kernel's own file before it trusts its cache, so an edit to a callee would go unseen. Here the
cache folder is named after a hash of every source that a kernel can reach.
"""

import hashlib
import os
import stat
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, types
from numba.core.types.misc import unliteral
from numba.extending import intrinsic
from numpy.typing import NDArray

from pickroute import compiling

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_SHARED_SOURCES = ("model", "routing")
_configuring = threading.Lock()


def kernel(function: Function) -> Function:
    """A kernel that Python calls. It cannot allocate, and so counts no references: callers own the work arrays."""
    return _compiled(function, allocates=False, from_python=True)


def helper(function: Function) -> Function:
    """A kernel that only kernels call, by name or by `call`. Going without a Python wrapper saves compile time."""
    return _compiled(function, allocates=False, from_python=False)


def inlined(function: Function) -> Function:
    """A helper on a hot path, where handing over its arrays would cost more than its work."""
    return _compiled(function, allocates=False, from_python=False, forceinline=True)


def reassociating(function: Function) -> Function:
    """A helper whose floating-point sums may be reordered, so that they vectorise."""
    return _compiled(function, allocates=False, from_python=False, fastmath={"reassoc"})


def allocating_helper(function: Function) -> Function:
    """A helper that may create arrays."""
    return _compiled(function, allocates=True, from_python=False)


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


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only view. Kernels get users' arrays this way, because each other kind would compile anew."""
    view = array.view() if array.flags.c_contiguous and array.flags.aligned else array.copy()
    view.flags.writeable = False
    return view


def _compiled(function: Function, *, allocates: bool, from_python: bool, **options: object) -> Function:
    dispatcher = numba.njit(
        function,
        nogil=True,
        error_model="numpy",
        _nrt=allocates,
        no_cpython_wrapper=not from_python,
        no_cfunc_wrapper=True,
        **options,
    )
    if numba.config.DISABLE_JIT:
        raise RuntimeError("pickroute's kernels cannot run with NUMBA_DISABLE_JIT; use NUMBA_BOUNDSCHECK to debug")
    # Numba would compile a callee again for each literal argument that a caller passes.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve(tuple(map(unliteral, args)), kws)
    folder = cache_folder(function.__module__.split(".")[1]) if function.__module__.startswith("pickroute.") else None
    if folder is not None:
        with _configuring:
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
            finally:
                numba.config.CACHE_DIR = users_folder
    return cast(Function, dispatcher)


@cache
def cache_folder(layer: str) -> Path | None:
    """Where the kernels of a subpackage are cached; None if nowhere is writable, and each process must compile."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode() + Path(__file__).read_bytes())
    for package in sorted({*_SHARED_SOURCES, layer}):
        for source in sorted((_PACKAGE / package).rglob("*.py")):
            digest.update(source.relative_to(_PACKAGE).as_posix().encode() + source.read_bytes())
    for base in (_users_cache, _private_temporary_folder):
        try:
            folder = base() / f"{layer}-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            continue
        return folder
    return None


def _users_cache() -> Path:
    if chosen := os.environ.get("PICKROUTE_CACHE"):
        return Path(chosen).absolute()
    home = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache").absolute() / "pickroute"


def _private_temporary_folder() -> Path:
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir()) / "pickroute"
    folder = Path(tempfile.gettempdir()) / f"pickroute-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    # The cache holds machine code, so nobody else may be able to write to it.
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        for listener in compiling.listeners:
            listener()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
