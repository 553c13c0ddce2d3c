"""Shortest picker routes and order batching for warehouses.

Names load on first use, so that `import pickroute` and `pickroute --help` pay for neither Numba nor Polars.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pickroute._version import __version__

if TYPE_CHECKING:
    from pickroute.batching.api import batch
    from pickroute.batching.settings import IlsSettings, Progress
    from pickroute.model import InputError, Instance, Plan, Route, Warehouse
    from pickroute.routing.lengths import tour_durations, tour_lengths
    from pickroute.routing.routes import route, routes

_HOMES = {
    "IlsSettings": "batching.settings",
    "InputError": "model",
    "Instance": "model",
    "Plan": "model",
    "Progress": "batching.settings",
    "Route": "model",
    "Warehouse": "model",
    "batch": "batching.api",
    "route": "routing.routes",
    "routes": "routing.routes",
    "tour_durations": "routing.lengths",
    "tour_lengths": "routing.lengths",
}

__all__ = [
    "IlsSettings",
    "InputError",
    "Instance",
    "Plan",
    "Progress",
    "Route",
    "Warehouse",
    "__version__",
    "batch",
    "route",
    "routes",
    "tour_durations",
    "tour_lengths",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'pickroute' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"pickroute.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return list(__all__)
