"""Pools of work arrays that are reused between calls, so that routing many lists allocates them only once."""

from collections.abc import Callable
from functools import lru_cache
from typing import Generic, TypeVar

from pickroute.routing.request import Request

Space = TypeVar("Space")

# A call with more picks than this gets new arrays, since allocating them takes little time compared with the routing.
KEPT_PICKS = 1024


class Shelf(Generic[Space]):
    """A pool of workspaces for up to `KEPT_PICKS` picks, which `make(request, picks)` creates on demand.

    A workspace that has been taken is unavailable to other threads until it is put back.
    """

    def __init__(self, make: Callable[[Request, int], Space]) -> None:
        self._make = make
        self._spare: Callable[[object], list[Space]] = lru_cache(maxsize=32)(lambda key: [])

    def take(self, key: object, request: Request, picks: int) -> tuple[Space, list[Space]]:
        """Return a workspace that suits all requests with this key, and the list to append it to after use."""
        if picks > KEPT_PICKS:
            return self._make(request, picks), []
        spare = self._spare(key)
        try:
            return spare.pop(), spare
        except IndexError:
            return self._make(request, KEPT_PICKS), spare
