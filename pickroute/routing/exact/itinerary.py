"""Plan which banks of costs (see `stages`) a sweep between two ends needs, aisle by aisle.

There is a bank for each set of ends that a partial route may have passed. A bank is named by that set, written as a bit
mask of `START` and `END`.
"""

from bisect import bisect_right
from collections.abc import Container, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pickroute.model.checks import Floats
from pickroute.routing.exact.stages import next_phase
from pickroute.routing.problem import ANY_LINK, Ends

START, END = 1, 2
BOTH = START | END


class Fixed(NamedTuple):
    """An end that lies at a given point."""

    y: float
    bit: int


class Halt(NamedTuple):
    """What the sweep does at one aisle.

    It first considers placing free ends at the aisle's head, then serves the subaisles, and then crosses to the next
    aisle.
    """

    aisle: int
    choices: list[tuple[int, int]]  # pairs of a bank and a free end that the bank has not yet passed
    banks: list[int]  # the banks that continue after the choices
    fixed: Sequence[Sequence[Fixed]]  # [block], from the front; empty for an aisle without fixed ends


class Itinerary:
    """The banks that a sweep between `ends` needs.

    Attributes:
        phases: the phase of each bank.
        free: maps the bit of each free end to its kind, ANY_FRONT_HEAD or ANY_LINK.
    """

    def __init__(self, cross: Floats, ends: Ends) -> None:
        self._ends, blocks, inner = ends, len(cross) - 1, cross[1:-1].tolist()
        self._fixed: dict[int, list[list[Fixed]]] = {}
        self.free: dict[int, int] = {}
        for y, bit, aisle in sorted([(ends.start_y, START, ends.start_aisle), (ends.end_y, END, ends.end_aisle)]):
            if aisle < 0:
                self.free[bit] = aisle
            else:
                self._fixed.setdefault(aisle, [[] for _ in range(blocks)])[bisect_right(inner, y)].append(Fixed(y, bit))
        self.phases = {0: 0, BOTH: 0}
        if not any(len(in_subaisle) == 2 for aisle in self._fixed.values() for in_subaisle in aisle):
            self.phases |= {START: 1, END: 1, BOTH: next_phase(blocks, 1)}

    def halts(self, aisles: Sequence[int], linked: Container[int]) -> Iterator[Halt]:
        """Yield a `Halt` for each of the increasing `aisles`, which must include the aisles of the fixed ends.

        An end of the kind ANY_LINK may be placed only at the heads of the aisles in `linked`.
        """
        heads = {bit: [a for a in aisles if kind != ANY_LINK or a in linked] for bit, kind in sorted(self.free.items())}
        allowed, banks = {bit: set(candidates) for bit, candidates in heads.items()}, [0]
        are_alike = self._ends.start_aisle == self._ends.end_aisle
        for aisle in aisles:
            choices: list[tuple[int, int]] = []
            for bit in heads:
                if aisle in allowed[bit]:
                    # Where both ends are alike, the one to the left may as well be the start.
                    new = [(bank, bit) for bank in banks if not bank & bit and (bank or bit == START or not are_alike)]
                    banks = list(dict.fromkeys([*banks, *(bank | bit for bank, _ in new)]))
                    banks, choices = [bank for bank in banks if bank & bit or aisle < heads[bit][-1]], choices + new
            yield Halt(aisle, choices, banks, fixed := self._fixed.get(aisle, ()))
            if fixed:
                banks = [bank | sum(end.bit for in_subaisle in fixed for end in in_subaisle) for bank in banks]

    def runs(self, aisles: range) -> Iterator[tuple[Halt, int]]:
        """Return the halts in run-length form, with every head counted as linked.

        Each pair is a halt and the number of consecutive aisles, starting with the halt's, at which the sweep does the
        same.
        """
        # Banks come and go only at the fixed ends and at the outer aisles.
        changes = {aisles[0], aisles[0] + 1, aisles[-1], *self._fixed, *(aisle + 1 for aisle in self._fixed)}
        firsts = sorted(aisle for aisle in changes if aisle in aisles)
        return zip(self.halts(firsts, aisles), [b - a for a, b in pairwise([*firsts, aisles.stop])], strict=True)
