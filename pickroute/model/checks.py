"""The error for bad input, and the checks of single values that every layer shares."""

import difflib
import math
import numbers
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Sums of coordinates, sizes or times stay far from overflow below this.
LARGEST_NUMBER = 1e15


class InputError(ValueError):
    """Input that pickroute cannot use. The message names the place and the cause."""

    __module__ = "pickroute"


def number(value: object, name: str, *, above: float | None = None, at_least: float | None = None) -> float:
    """Validate `value` against the given limits, and return it as a finite float. Errors call the value `name`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {value!r}")
    result = float(value) if abs(value) <= LARGEST_NUMBER else math.inf  # type: ignore[operator]
    if math.isinf(result):
        raise InputError(f"{name} must be a finite number of at most {LARGEST_NUMBER:g}, not {value}")
    if above is not None and result <= above:
        raise InputError(f"{name} must be more than {above:g}, not {result:g}")
    if at_least is not None and result < at_least:
        raise InputError(f"{name} must be at least {at_least:g}, not {result:g}")
    return result


def whole_number(value: object, name: str, *, at_least: int = 0, at_most: int | None = None) -> int:
    """Validate `value` against the given limits, and return it as an int. 3.0 counts as 3."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        result = int(value)
    else:
        real = number(value, name)
        if not real.is_integer():
            raise InputError(f"{name} must be a whole number, not {value}")
        result = int(real)
    if result < at_least:
        raise InputError(f"{name} must be at least {at_least:,}, not {result:,}")
    if at_most is not None and result > at_most:
        raise InputError(f"{name} must be at most {at_most:,}, not {result:,}")
    return result


def several(given: Any) -> list[Any]:
    """Return an argument that may be one item or an iterable of items as a list. A string is one item."""
    return list(given) if np.iterable(given) and not isinstance(given, str) else [given]


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, not {progress!r}")


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return ' Did you mean ...?' with the known word nearest to `word`, or an empty string if none is close."""
    close = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def one_of(value: object, known: Iterable[str], name: str) -> str:
    """Return `value` if it is one of the known words, and otherwise raise an InputError that lists them."""
    words = list(known)
    if not isinstance(value, str) or value not in words:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(words)}.{suggestion(value, words)}")
    return value


def floats(values: object, name: str) -> Floats:
    """Return a flat sequence of numbers as a contiguous float64 array, copying only if necessary."""
    return np.ascontiguousarray(_flat(values, name), dtype=np.float64)


def integers(values: object, name: str) -> Ints:
    """Return a flat sequence of whole numbers as a contiguous int64 array, copying only if necessary."""
    array = _flat(values, name)
    if array.dtype == np.uint64 and array.max(initial=0) >= 2**63:
        raise InputError(f"{name}[{array.argmax()}] is too large: {array.max()}")
    if array.dtype.kind == "f":
        broken = ~(np.abs(array) <= LARGEST_NUMBER) | (array != np.floor(array))
        if broken.any():
            index = int(broken.argmax())
            cause = "is too large:" if LARGEST_NUMBER < abs(array[index]) < math.inf else "must be a whole number, not"
            raise InputError(f"{name}[{index}] {cause} {array[index]}")
    return np.ascontiguousarray(array, dtype=np.int64)


def labels(values: Any, name: str, each: str) -> tuple[Hashable, ...]:
    """Validate one hashable label for each order, line or place, and return the labels as a tuple.

    `each` is the word for what is labelled. Labels are compared by equality, so NaN is rejected.
    """
    try:
        if isinstance(values, str | bytes | Mapping | Set):
            raise TypeError
        found = tuple(label.item() if isinstance(label, np.generic) else label for label in values)
        distinct = set(found)
    except TypeError:
        raise InputError(
            f"{name} must be a sequence with a label for each {each}, such as a name or a number"
        ) from None
    for label in distinct:
        if isinstance(label, float) and math.isnan(label):
            raise InputError(f"{name}: the label of {each} {found.index(label)} is nan, which equals no other")
    return found


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Return a read-only copy of the array. It is backed by `bytes`, so it cannot be made writable again."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)


def _flat(values: object, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a flat sequence of numbers") from None
    if hasattr(values, "_mask") and np.any(values._mask):
        raise InputError(f"{name} has masked values; leave those entries out")
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iuf"):
        raise InputError(f"{name} must be a flat sequence of numbers")
    return array
