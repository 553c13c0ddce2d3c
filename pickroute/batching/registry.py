"""The batching methods by name. A new method is a module in `methods` with a `solve(run)`, and a line here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    """Attributes:
    module: its module in `pickroute.batching.methods`.
    searches: whether it goes on improving until a limit stops it, and depends on the seed.
    """

    module: str
    searches: bool = False


METHODS = {
    "fcfs": Method("fcfs"),
    "seed": Method("seed"),
    "savings": Method("savings"),
    "ils": Method("ils", searches=True),
    "best": Method("best", searches=True),
}
