"""The parameters that callers pass to `batch`, and the progress reports that they receive."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from pickroute.model.checks import number


@dataclass(frozen=True)
class IlsSettings:
    """The parameters of the iterated local search, by default those of Scholz & Wäscher.

    Attributes:
        rearrangement: λ. A perturbation makes ⌊λ × batches + 1⌋ exchanges.
        threshold: µ. A plan less than this share above the best may become the incumbent.
        patience: t, as a share of the run: how long the best plan must have gone unimproved before that happens.
    """

    rearrangement: float = 0.3
    threshold: float = 0.05
    patience: float = 0.1

    def __post_init__(self) -> None:
        for name in ("rearrangement", "threshold", "patience"):
            self.__dict__[name] = number(getattr(self, name), name, at_least=0)


@dataclass(frozen=True)
class Progress:
    """The state of a run. `total` is the cost of the best plan so far, in the unit that is minimised.

    With due times, `tardiness` is minimised first, and the total may rise as the tardiness falls.
    """

    seconds: float
    iterations: int
    total: float
    lower_bound: float | None
    tardiness: float = 0.0


class Recorder(ABC):
    """A `progress` callback that is also called whenever the incumbent improves, and so must be quick."""

    @abstractmethod
    def __call__(self, progress: Progress, /) -> None: ...
