"""The frozen, validated data of problems and results. This package does not depend on Numba, Polars or files."""

from pickroute.model.checks import InputError
from pickroute.model.crew import Crew
from pickroute.model.instance import Instance
from pickroute.model.results import Plan, Route
from pickroute.model.scattered import ScatteredInstance
from pickroute.model.stock import Stock
from pickroute.model.warehouse import Point, Warehouse

__all__ = ["Crew", "InputError", "Instance", "Plan", "Point", "Route", "ScatteredInstance", "Stock", "Warehouse"]
