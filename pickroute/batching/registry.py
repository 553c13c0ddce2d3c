"""The batching methods by name. A new method is a module in `methods` with a `solve(run)`, and a line here."""

from dataclasses import dataclass

from pickroute.batching.settings import IlsSettings


@dataclass(frozen=True)
class Method:
    """A batching method's entry in the registry.

    Attributes:
        module: the name of its module in `pickroute.batching.methods`.
        searches: whether the method goes on improving until a limit stops it, and depends on the seed.
        settings: the dataclass of the method's parameters. Its `solve` takes an instance of it after the run, and
            `batch` takes that instance under the method's name.
        meets_deadlines: whether due times shape the method's batches. Otherwise the batches are scheduled as they are.
    """

    module: str
    searches: bool = False
    settings: type | None = None
    meets_deadlines: bool = False


METHODS = {
    "fcfs": Method("fcfs"),
    "seed": Method("seed"),
    "savings": Method("savings"),
    "ils": Method("ils", searches=True, settings=IlsSettings),
    "best": Method("best", searches=True, meets_deadlines=True),
}
