"""Shortest picker routes and order batching for warehouses.

Names load on first use, so that `import pickroute` and `pickroute --help` pay for neither Numba nor Polars.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pickroute._version import __version__

if TYPE_CHECKING:
    from pickroute.batching.api import batch
    from pickroute.batching.settings import IlsSettings, Progress
    from pickroute.experiments.comparison import compare
    from pickroute.experiments.layouts import study_layouts
    from pickroute.experiments.papers.report import reproduce
    from pickroute.experiments.pictures import plot
    from pickroute.experiments.shifts import simulate
    from pickroute.experiments.sources import generate, load, load_instances
    from pickroute.experiments.summary import read_results
    from pickroute.experiments.verification import verify
    from pickroute.formats.instance_files import write_instance
    from pickroute.formats.layout_file import read_layout
    from pickroute.formats.orders import read, read_orders
    from pickroute.formats.pick_lists import pick_lists
    from pickroute.generators.design import Design
    from pickroute.model import InputError, Instance, Plan, Route, Warehouse
    from pickroute.routing.lengths import tour_durations, tour_lengths
    from pickroute.routing.pricing import batch_lengths, pricer
    from pickroute.routing.routes import route, routes

_HOMES = {
    "Design": "generators.design",
    "IlsSettings": "batching.settings",
    "InputError": "model",
    "Instance": "model",
    "Plan": "model",
    "Progress": "batching.settings",
    "Route": "model",
    "Warehouse": "model",
    "batch": "batching.api",
    "batch_lengths": "routing.pricing",
    "compare": "experiments.comparison",
    "generate": "experiments.sources",
    "load": "experiments.sources",
    "load_instances": "experiments.sources",
    "pick_lists": "formats.pick_lists",
    "plot": "experiments.pictures",
    "pricer": "routing.pricing",
    "read": "formats.orders",
    "read_layout": "formats.layout_file",
    "read_orders": "formats.orders",
    "read_results": "experiments.summary",
    "reproduce": "experiments.papers.report",
    "route": "routing.routes",
    "routes": "routing.routes",
    "simulate": "experiments.shifts",
    "study_layouts": "experiments.layouts",
    "tour_durations": "routing.lengths",
    "tour_lengths": "routing.lengths",
    "verify": "experiments.verification",
    "write_instance": "formats.instance_files",
}

__all__ = [
    "Design",
    "IlsSettings",
    "InputError",
    "Instance",
    "Plan",
    "Progress",
    "Route",
    "Warehouse",
    "__version__",
    "batch",
    "batch_lengths",
    "compare",
    "generate",
    "load",
    "load_instances",
    "pick_lists",
    "plot",
    "pricer",
    "read",
    "read_layout",
    "read_orders",
    "read_results",
    "reproduce",
    "route",
    "routes",
    "simulate",
    "study_layouts",
    "tour_durations",
    "tour_lengths",
    "verify",
    "write_instance",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'pickroute' has no attribute {name!r}")
        globals()[name] = value = getattr(import_module(f"pickroute.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return list(__all__)
