"""The crew of pickers who carry out a plan."""

from dataclasses import dataclass

from pickroute.model.checks import number, whole_number

MAX_PICKERS = 100_000


@dataclass(frozen=True)
class Crew:
    """A number of identical pickers, all of whom start at time 0.

    A batch takes `setup_time + pick_time * lines` plus the duration of its route.

    Attributes:
        pickers: how many pickers work at once, each on one batch at a time.
        setup_time: the time added per batch.
        pick_time: the time added per order line.
    """

    pickers: int = 1
    setup_time: float = 0.0
    pick_time: float = 0.0

    def __post_init__(self) -> None:
        self.__dict__["pickers"] = whole_number(self.pickers, "pickers", at_least=1, at_most=MAX_PICKERS)
        for name in ("setup_time", "pick_time"):
            self.__dict__[name] = number(getattr(self, name), name, at_least=0)
