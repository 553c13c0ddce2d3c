"""Read and write a solution's `picks`, which say from which places a scattered instance's lines are served."""

from collections.abc import Mapping
from typing import Any

from pickroute.datasets.solutions import PICK, AnyInstance, Solution
from pickroute.model import InputError, Instance, ScatteredInstance
from pickroute.model.checks import number, whole_number
from pickroute.model.results import Picks
from pickroute.model.scattered import as_picks


def pick_rows(picks: Picks) -> list[dict[str, Any]]:
    columns = picks.line.tolist(), picks.place.tolist(), picks.quantity.tolist()
    return [dict(zip(PICK, pick, strict=True)) for pick in zip(*columns, strict=True)]


def read_picks(given: object) -> Picks:
    """Parse a list of picks in any sequence. Each is a mapping or a triple of line, place and quantity."""
    if not isinstance(given, list):
        raise InputError("has no picks, as a list with the line, place and quantity of each")
    return as_picks(_pick(index, pick) for index, pick in enumerate(given))


def placed(instance: AnyInstance, row: Solution) -> Instance:
    """Return the instance that the row's routes run on, in which every pick has a fixed place.

    For scattered storage the row's picks give the places. Raises InputError unless they meet the demand from the stock.
    Any other instance is returned unchanged.
    """
    if not isinstance(instance, ScatteredInstance):
        return instance
    picks = read_picks(row.get("picks"))
    if row.get("sequences") is not None:
        lines = [_pick(index, pick)[0] for index, pick in enumerate(row["picks"])]
        if lines != picks.line.tolist():
            raise InputError("has sequences, so its picks must be in the sequence of their lines")
    return instance.placed(picks)


def _pick(index: int, pick: Any) -> tuple[int, int, float]:
    values = [pick.get(key) for key in PICK] if isinstance(pick, Mapping) else pick
    if not isinstance(values, list | tuple) or len(values) != len(PICK) or any(value is None for value in values):
        raise InputError(f"pick {index} must have a line, a place and a quantity")
    return (
        whole_number(values[0], f"the line of pick {index}", at_most=2**31 - 1),
        whole_number(values[1], f"the place of pick {index}", at_most=2**31 - 1),
        number(values[2], f"the quantity of pick {index}", above=0),
    )
