"""SIMD arithmetic that emits LLVM instructions instead of computing values.

A lane program is plain Python over `Vector`s. It runs once, while Numba compiles. That run unrolls its loops over
states and moves into straight-line vector code for the processor at hand.

Lanes cannot branch separately. A comparison therefore gives `Flags`, and `Flags.choose` selects between two vectors
that have both been computed. `Unit.repeat` and `dispatch` emit loops that run in the generated code. A value that
changes from one iteration of such a loop to the next must be kept in a `Variable` or a `Switch`.

Throughout this package, a value of type `Any` is usually an LLVM value, and an address is an LLVM int64.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

from pickroute.routing.lanes import LANES

# The number types of a lane. UINT16 sums saturate at `NARROW_INFINITY`, which stands for infinity. UINT16 and FLOAT32
# lanes hold only whole numbers, so their arithmetic is exact.
UINT16, FLOAT32, FLOAT64 = "uint16", "float32", "float64"
NARROW_INFINITY = 0xFFFF

_ELEMENTS = {UINT16: ir.IntType(16), FLOAT32: ir.FloatType(), FLOAT64: ir.DoubleType()}


@cache
def vector_bytes() -> int:
    """Return the size in bytes of the vectors to use on the processor that Numba compiles for."""
    return 64 if "+avx512bw" in cpu_target.target_context.codegen().magic_tuple()[2] else 32


def lanes_per_vector(kind: str) -> int:
    return min(LANES, vector_bytes() // np.dtype(kind).itemsize)


@dataclass(frozen=True)
class Unit:
    """An emitter of instructions for vectors of `width` lanes of the number type `kind`, through an LLVM `builder`."""

    builder: Any
    kind: str
    width: int

    @property
    def narrow(self) -> bool:
        """Whether the lanes are 16-bit integers rather than floats."""
        return self.kind == UINT16

    @property
    def bytes(self) -> int:
        return self.width * np.dtype(self.kind).itemsize

    @property
    def type(self) -> Any:
        return self.of(_ELEMENTS[self.kind])

    @property
    def infinity(self) -> "Vector":
        return self.constant(NARROW_INFINITY if self.narrow else float("inf"))

    def of(self, element: Any) -> Any:
        """Return the LLVM type of a vector of `width` such elements."""
        return ir.VectorType(element, self.width)

    def constant(self, value: float) -> "Vector":
        return Vector(self, ir.Constant(self.type, [value if self.narrow else float(value)] * self.width))

    def splat(self, scalar: Any) -> "Vector":
        return Vector(self, splat(self.builder, scalar, self.width))

    def offset(self, base: Any, *terms: tuple[Any, Any]) -> Any:
        """Emit the int64 `base + a * b + c * d + ...` for the terms `(a, b), (c, d), ...`."""
        for first, second in terms:
            base = self.builder.add(index(base), self.builder.mul(index(first), index(second)))
        return base

    def pointer(self, kind: Any, base: Any, byte: Any) -> Any:
        """Return a pointer to a value of the LLVM type `kind` at the address `base + byte`."""
        start = self.builder.inttoptr(base, ir.IntType(8).as_pointer())
        return self.builder.bitcast(self.builder.gep(start, [index(byte)]), kind.as_pointer())

    def load(self, base: Any, byte: Any) -> "Vector":
        return Vector(self, self.builder.load(self.pointer(self.type, base, byte), align=1))

    def store(self, vector: "Vector", base: Any, byte: Any) -> None:
        self.builder.store(vector.value, self.pointer(self.type, base, byte), align=1)

    def integer(self, base: Any, number: Any, bits: int = 64) -> Any:
        """Load entry `number` of the array of `bits`-bit integers at the address `base`, zero-extended to int64."""
        value = self.builder.load(self.pointer(ir.IntType(bits), base, self.offset(0, (number, bits // 8))))
        return self.builder.zext(value, ir.IntType(64))

    def intrinsic(self, name: str, *values: Any) -> Any:
        """Emit a call of the LLVM intrinsic `llvm.<name>` on vectors. The result has the type of the first."""
        kind = values[0].type
        signature = ir.FunctionType(kind, [value.type for value in values])
        function = cgutils.get_or_insert_function(
            self.builder.module, signature, f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
        )
        return self.builder.call(function, values)

    @contextmanager
    def repeat(self, times: Any) -> Iterator[Any]:
        """Emit a loop whose body is the code emitted in the `with` block, and yield its counter."""
        with cgutils.for_range(self.builder, index(times)) as loop:
            yield loop.index


def splat(builder: Any, scalar: Any, width: int) -> Any:
    """Return an LLVM vector with `scalar` in each of `width` lanes."""
    first = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, width), None), scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(cgutils.int32_t, width), None))


def index(value: Any) -> Any:
    """Turn a Python int into an LLVM int64 constant, and return an LLVM value unchanged."""
    return ir.Constant(ir.IntType(64), value) if isinstance(value, int) else value


@dataclass(frozen=True, eq=False)
class Vector:
    """One non-negative distance per lane."""

    unit: Unit
    value: Any

    def __add__(self, other: "Vector") -> "Vector":
        unit = self.unit
        total = (
            unit.intrinsic("uadd.sat", self.value, other.value)
            if unit.narrow
            else unit.builder.fadd(self.value, other.value)
        )
        return Vector(unit, total)

    def __sub__(self, other: "Vector") -> "Vector":
        """Subtract. The difference must not be negative in any lane whose result is used, since UINT16 wraps."""
        builder = self.unit.builder
        return Vector(self.unit, (builder.sub if self.unit.narrow else builder.fsub)(self.value, other.value))

    def __mul__(self, other: "Vector") -> "Vector":
        builder = self.unit.builder
        return Vector(self.unit, (builder.mul if self.unit.narrow else builder.fmul)(self.value, other.value))

    def __lt__(self, other: "Vector") -> "Flags":
        return self._compare("<", other)

    def equals(self, number: int) -> "Flags":
        return self._compare("==", self.unit.constant(number))

    def _compare(self, operator: str, other: "Vector") -> "Flags":
        builder = self.unit.builder
        compare = builder.icmp_unsigned if self.unit.narrow else builder.fcmp_ordered
        return Flags(self.unit, compare(operator, self.value, other.value))

    def twice(self) -> "Vector":
        """Double without saturation. That is safe for distances within the warehouse, whose double fits a lane."""
        builder = self.unit.builder
        return Vector(self.unit, (builder.add if self.unit.narrow else builder.fadd)(self.value, self.value))


@dataclass(frozen=True, eq=False)
class Flags:
    """One truth value per lane."""

    unit: Unit
    value: Any

    def __and__(self, other: "Flags") -> "Flags":
        return Flags(self.unit, self.unit.builder.and_(self.value, other.value))

    def __or__(self, other: "Flags") -> "Flags":
        return Flags(self.unit, self.unit.builder.or_(self.value, other.value))

    def __invert__(self) -> "Flags":
        return Flags(self.unit, self.unit.builder.not_(self.value))

    def choose(self, if_true: Vector, if_false: Vector) -> Vector:
        """Return `if_true` in the lanes where the flag is set, and `if_false` in the others."""
        return Vector(self.unit, self.unit.builder.select(self.value, if_true.value, if_false.value))


def least(first: Vector, *others: Vector) -> Vector:
    for other in others:
        unit = first.unit
        first = (
            Vector(unit, unit.intrinsic("umin", first.value, other.value))
            if unit.narrow
            else (first < other).choose(first, other)
        )
    return first


def greatest(first: Vector, other: Vector) -> Vector:
    """Return the maximum in each lane. Where `other` is NaN, return `first`."""
    unit = first.unit
    return (
        Vector(unit, unit.intrinsic("umax", first.value, other.value))
        if unit.narrow
        else (first < other).choose(other, first)
    )


def excess(first: Vector, other: Vector) -> Vector:
    """Return `first - other` in the lanes where that is positive, and a value of at most 0 in the others."""
    unit = first.unit
    return Vector(unit, unit.intrinsic("usub.sat", first.value, other.value)) if unit.narrow else first - other


def distance(first: Vector, other: Vector) -> Vector:
    return greatest(first, other) - least(first, other)


class Variable:
    """A mutable vector, which keeps its value from one iteration of a generated loop to the next."""

    def __init__(self, initial: Vector) -> None:
        self._unit = initial.unit
        self._slot = cgutils.alloca_once(self._unit.builder, self._unit.type)
        self.set(initial)

    def get(self) -> Vector:
        return Vector(self._unit, self._unit.builder.load(self._slot))

    def set(self, vector: Vector, where: Flags | None = None) -> None:
        """Assign `vector` in all lanes, or only in the lanes `where` the flag is set."""
        self._unit.builder.store((vector if where is None else where.choose(vector, self.get())).value, self._slot)


class Switch:
    """Mutable flags, which keep their values from one iteration of a generated loop to the next. They start false."""

    def __init__(self, unit: Unit) -> None:
        # Each flag is stored as wide as a lane. Packing the flags into bits in every iteration would cost more than
        # using them.
        self._unit, self._wide = unit, unit.of(ir.IntType(8 * unit.bytes // unit.width))
        self._slot = cgutils.alloca_once_value(unit.builder, ir.Constant(self._wide, None))

    def get(self) -> Flags:
        builder = self._unit.builder
        return Flags(self._unit, builder.icmp_signed("<", builder.load(self._slot), ir.Constant(self._wide, None)))

    def set(self, flags: Flags, where: Flags | None = None) -> None:
        value = flags if where is None else (where & flags) | (~where & self.get())
        self._unit.builder.store(self._unit.builder.sext(value.value, self._wide), self._slot)


def dispatch(unit: Unit, read: Callable[[], Any], cases: Iterable[int]) -> Iterator[int]:
    """Emit a loop that branches on the value of `read()`, and that ends when the value is none of the `cases`.

    Yield each case once. The code that the caller's loop body emits for a case becomes that case's branch.
    """
    builder = unit.builder
    top, done = builder.append_basic_block(), builder.append_basic_block()
    builder.branch(top)
    builder.position_at_end(top)
    switch = builder.switch(read(), done)
    for case in cases:
        switch.add_case(index(case), branch := builder.append_basic_block())
        builder.position_at_end(branch)
        yield case
        builder.branch(top)
    builder.position_at_end(done)
