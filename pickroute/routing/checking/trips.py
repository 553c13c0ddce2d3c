"""Where a route must start and end, and what it is measured in."""

from typing import Literal, NamedTuple

import numpy as np

from pickroute.model import Point, Warehouse
from pickroute.model.checks import Floats


class Trip(NamedTuple):
    """The `start`, `end` and `minimise` arguments of `route`. None stands for the depot."""

    start: Point | None = None
    end: Point | Literal["front"] | None = None
    minimise: Literal["length", "duration"] = "length"

    @property
    def depot_legs(self) -> int:
        """How many of the trip's two ends are the depot."""
        return (self.start is None) + (self.end is None)

    def across(self, warehouse: Warehouse, distance: float) -> float:
        """Convert a distance along cross aisles, or to the depot, to the quantity that is minimised."""
        return distance / warehouse.cross_aisle_speed if self.minimise == "duration" else distance

    def along(self, warehouse: Warehouse, y: Floats) -> Floats:
        """Transform `y` so that the difference of two positions is the length or duration of the walk between them."""
        if self.minimise == "length":
            return y
        cross = np.array(warehouse.cross_aisle_y)
        # Reaching a cross aisle is one exit from a subaisle, and going beyond it is one entry.
        subaisle_ends = np.searchsorted(cross, y, "left") + np.searchsorted(cross, y, "right")
        return y / warehouse.aisle_speed + warehouse.aisle_entry_time * subaisle_ends


SHORTEST_TOUR = Trip()
