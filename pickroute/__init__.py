"""Shortest picker routes and order batching for warehouses.

Names load on first use, so that `import pickroute` and `pickroute --help` pay for neither Numba nor Polars.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pickroute._version import __version__

if TYPE_CHECKING:
    from pickroute.allocation.api import allocate, allocate_orders
    from pickroute.batching.api import batch
    from pickroute.batching.settings import IlsSettings, Progress
    from pickroute.comparison.api import compare
    from pickroute.comparison.summary import read_results
    from pickroute.datasets.design import Design
    from pickroute.datasets.generating import generate
    from pickroute.datasets.solving import solve
    from pickroute.datasets.sources import load, load_instances
    from pickroute.datasets.verification import verify
    from pickroute.formats.instances.registry import write_instance
    from pickroute.model import Crew, InputError, Instance, Plan, Route, ScatteredInstance, Stock, Warehouse
    from pickroute.picking.drafting.draft import draft_layout
    from pickroute.picking.layout_file import read_layout
    from pickroute.picking.order_file import read, read_orders
    from pickroute.picking.pick_lists import pick_lists
    from pickroute.picking.pictures import plot, plot_layout
    from pickroute.precompiling import compile_kernels
    from pickroute.routing.lengths import tour_durations, tour_lengths
    from pickroute.routing.pricing import batch_lengths, pricer
    from pickroute.routing.routes import route, routes
    from pickroute.simulation.api import simulate
    from pickroute.studies.layouts import study_layouts
    from pickroute.studies.papers.report import reproduce

_HOMES = {
    "Crew": "model",
    "Design": "datasets.design",
    "IlsSettings": "batching.settings",
    "InputError": "model",
    "Instance": "model",
    "Plan": "model",
    "Progress": "batching.settings",
    "Route": "model",
    "ScatteredInstance": "model",
    "Stock": "model",
    "Warehouse": "model",
    "allocate": "allocation.api",
    "allocate_orders": "allocation.api",
    "batch": "batching.api",
    "batch_lengths": "routing.pricing",
    "compare": "comparison.api",
    "compile_kernels": "precompiling",
    "draft_layout": "picking.drafting.draft",
    "generate": "datasets.generating",
    "load": "datasets.sources",
    "load_instances": "datasets.sources",
    "pick_lists": "picking.pick_lists",
    "plot": "picking.pictures",
    "plot_layout": "picking.pictures",
    "pricer": "routing.pricing",
    "read": "picking.order_file",
    "read_layout": "picking.layout_file",
    "read_orders": "picking.order_file",
    "read_results": "comparison.summary",
    "reproduce": "studies.papers.report",
    "route": "routing.routes",
    "routes": "routing.routes",
    "simulate": "simulation.api",
    "solve": "datasets.solving",
    "study_layouts": "studies.layouts",
    "tour_durations": "routing.lengths",
    "tour_lengths": "routing.lengths",
    "verify": "datasets.verification",
    "write_instance": "formats.instances.registry",
}

__all__ = [
    "Crew",
    "Design",
    "IlsSettings",
    "InputError",
    "Instance",
    "Plan",
    "Progress",
    "Route",
    "ScatteredInstance",
    "Stock",
    "Warehouse",
    "__version__",
    "allocate",
    "allocate_orders",
    "batch",
    "batch_lengths",
    "compare",
    "compile_kernels",
    "draft_layout",
    "generate",
    "load",
    "load_instances",
    "pick_lists",
    "plot",
    "plot_layout",
    "pricer",
    "read",
    "read_layout",
    "read_orders",
    "read_results",
    "reproduce",
    "route",
    "routes",
    "simulate",
    "solve",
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
