"""The validated options of `read_orders`: the cart's capacities, the groups and the crew."""

from dataclasses import dataclass, field, replace
from datetime import datetime, time, timedelta
from typing import Any

from pickroute.formats.tables.times import DAY, Clock, day_and_time, is_time_of_day, moment, time_of_day
from pickroute.model import Crew, InputError
from pickroute.model.checks import number, one_of, several

CAPACITY_UNITS = ("items", "orders", "lines", "weight", "volume")

_ANY_DAY = datetime(2000, 1, 1)


@dataclass(frozen=True)
class Rules:
    """The options for reading orders.

    `units` is empty or has one unit for each capacity. A single unit may also be given without a capacity. `crew` has
    only the fields of `Crew` that the user gave.
    """

    capacities: tuple[float, ...] = ()
    units: tuple[str, ...] = ()
    group_by: tuple[str, ...] = ()
    crew: dict[str, Any] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)
    set_aside: bool = False
    split_oversize: bool = False

    def crew_from(self, instance_crew: Crew | None, source: str, usual: Crew | None = None) -> Crew | None:
        """Return the crew with the user's settings applied, or None if there is no crew.

        The settings are applied to `instance_crew`, or else to a new crew with the times of `usual`.
        """
        if instance_crew is None and "pickers" not in self.crew:
            if given := [*self.crew, *["shift_start"] * (self.clock.start is not None)]:
                flag = given[0].replace("_", "-")
                raise InputError(f"{source}: --{flag} is for a schedule, which needs the number of --pickers")
            return None
        return replace(instance_crew or usual or Crew(), **self.crew)


def checked_rules(
    source: str,
    capacity: Any = None,
    capacity_unit: Any = None,
    group_by: Any = None,
    shift_start: Any = None,
    set_aside: bool = False,
    split_oversize: bool = False,
    **crew: Any,
) -> Rules:
    """Validate the arguments of `read_orders`, and return them as `Rules`."""
    capacities = tuple(number(limit, "capacity", above=0) for limit in _listed(capacity))
    units = tuple(one_of(unit, CAPACITY_UNITS, "capacity unit") for unit in _listed(capacity_unit))
    if units and len(units) != max(len(capacities), 1):
        raise unpaired_limits(source, len(capacities), len(units))
    for unit in units:
        if units.count(unit) > 1:
            raise InputError(f"{source}: the capacity in {unit} is given twice")
    for name in (names := _listed(group_by)):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"group_by must be the name of a column, or a list of them, not {name!r}")
    given = {name: value for name, value in crew.items() if value is not None}
    Crew(**given)
    groups = tuple(dict.fromkeys(map(str.strip, names)))
    return Rules(capacities, units, groups, given, _clock(shift_start), set_aside, bool(split_oversize))


def unpaired_limits(source: str, capacities: int, units: int) -> InputError:
    return InputError(
        f"{source}: each --capacity needs its --capacity-unit, but there are {capacities} and {units} of them; "
        "write, for example, --capacity 6 --capacity-unit orders --capacity 25 --capacity-unit weight"
    )


def _listed(given: Any) -> list[Any]:
    return [] if given is None else several(given)


def _clock(start: Any) -> Clock:
    if start is None:
        return Clock()
    text = start.isoformat() if isinstance(start, datetime | time) else str(start).strip()
    try:
        if is_time_of_day(text) and time_of_day(text) < DAY:
            return Clock(_ANY_DAY + timedelta(seconds=time_of_day(text)))
        if day_and_time(text)[1]:
            return Clock(moment(text), has_date=True)
    except InputError:
        pass
    raise InputError(f"the shift's start {text[:40]!r} is not a time such as 08:00 or 2024-01-31 08:00")
