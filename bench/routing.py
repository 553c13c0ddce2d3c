"""Quality and speed of the routing policies."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

import pickroute as pr

from .baseline import plain_baseline
from .common import one_list, pick_lists, sized, skip_without, tracked
from .internals import lane_kernel, walk_kernel
from .reference import LANE_CODE
from .timing import Case, result, timed
from .versions import set_versions

# Written out, because asv hands each commit only a parameter's index. A test holds this equal to the registry.
HEURISTICS = ["s-shape", "largest-gap", "aisle-by-aisle", "combined", "combined-plus", "bco", "return", "midpoint"]


def most_blocks(policy: str) -> int:
    """Two, or one for a policy that is defined for no more."""
    try:
        pr.tour_lengths(pr.Warehouse.grid(1, 2), [0], [], [], policy)
    except pr.InputError:
        return 1
    return 2


class Deviation:
    """From the optimum, over the 1,200 routing instances; for one-block policies, without their middle cross aisle."""

    params, param_names = HEURISTICS, ("policy",)

    def setup(self, policy: str) -> None:
        skip_without(policy)

    @tracked("%")
    def track_deviation(self, policy: str) -> float:
        ratios = []
        for aisles in (10, 20, 30):
            instances = pr.load_instances(f"routing-a{aisles}-*")
            warehouse = pr.Warehouse(instances[0].warehouse.aisle_x, np.linspace(0, 52, most_blocks(policy) + 1))
            offsets = np.cumsum([0, *(len(instance.y) for instance in instances)])
            picks = offsets, np.concatenate([i.aisle for i in instances]), np.concatenate([i.y for i in instances])
            ratios.append(pr.tour_lengths(warehouse, *picks, policy) / pr.tour_lengths(warehouse, *picks))
        return float(100 * (np.mean(ratios) - 1))


class TimePerProblem:
    """Public `tour_lengths` on one thread."""

    params = ["optimal", *HEURISTICS], ["10x30", "10x75", "30x30", "30x75"]
    param_names = "policy", "aisles x picks"

    def setup_cache(self) -> dict[tuple[str, str], np.ndarray]:
        """All in one process, since starting one takes far longer than its measurement."""
        return timed(self.cases, 8)

    def cases(self) -> dict[tuple[str, str], Case]:
        cases, shared_lists = {}, cache(pick_lists)
        for policy, size in product(*self.params):
            with suppress(NotImplementedError):
                skip_without(policy)
                # `midpoint` has no lanes, and takes ten times as long.
                count, (aisles, picks) = sized(1024 if policy == "midpoint" else 8192), map(int, size.split("x"))
                lists = shared_lists(count, aisles, picks, most_blocks(policy))
                cases[policy, size] = Case(partial(pr.tour_lengths, *lists, policy, threads=1), count)
        return cases

    @tracked("ns")
    def track_time(self, times: dict[tuple[str, str], np.ndarray], policy: str, size: str) -> Any:
        return result(times.get((policy, size)), 1e9)


class Kernels:
    """Each policy's own code, for 45 picks in 20 aisles. In a public call, encoding or sorting the picks hides it."""

    params, param_names = (["optimal", *HEURISTICS], ["lanes", "scalar"]), ("policy", "kernel")
    absent = (("midpoint", "lanes"),)

    def setup_cache(self) -> dict[tuple[str, str], np.ndarray]:
        return timed(self.cases, 7)

    def cases(self) -> dict[tuple[str, str], Case]:
        cases = {}
        for policy in self.params[0]:
            with suppress(NotImplementedError, ImportError):
                skip_without(policy)
                many, few = 2048, 64 if policy in ("optimal", "bco") else 512
                with suppress(NotImplementedError):
                    lanes = lane_kernel(pick_lists(many, 20, 45, most_blocks(policy)), policy)
                    cases[policy, "lanes"] = Case(partial(repeated, lanes, 8), 8 * many, LANE_CODE)
                cases[policy, "scalar"] = Case(walk_kernel(pick_lists(few, 20, 45, most_blocks(policy)), policy), few)
        return cases

    @tracked("ns")
    def track_time(self, times: dict[tuple[str, str], np.ndarray], policy: str, kernel: str) -> Any:
        return result(times.get((policy, kernel)), 1e9)


def repeated(call: Callable[[], object], times: int) -> None:
    for _ in range(times):
        call()


def seconds_per_tour(aisles: int) -> dict[str, np.ndarray]:
    """The tuned path and the baseline in one run, at 45 picks."""
    few, many = pick_lists(sized(1024), aisles), pick_lists(sized(262_144), aisles)
    cases = {
        "plain baseline": Case(plain_baseline(few), sized(1024)),
        "tour_lengths": Case(partial(pr.tour_lengths, *many, threads=1), sized(262_144)),
        "tour_lengths on two threads": Case(partial(pr.tour_lengths, *many, threads=2), sized(262_144)),
    }
    np.testing.assert_array_equal(cases["plain baseline"].call(), pr.tour_lengths(*few))
    with suppress(ImportError):
        cases["lane kernel"] = Case(lane_kernel(many), sized(262_144), LANE_CODE)
        np.testing.assert_array_equal(cases["lane kernel"].call(), pr.tour_lengths(*many))
    return timed(cases, 2)


class AgainstBaseline:
    """The baseline is a plain table-driven kernel."""

    params = [10, 30], ["lane kernel", "tour_lengths", "tour_lengths on two threads"]
    param_names = "aisles", "path"

    def setup_cache(self) -> dict[int, dict[str, np.ndarray]]:
        return {aisles: seconds_per_tour(aisles) for aisles in (10, 30)}

    @tracked("% of the baseline's time")
    def track_time(self, times: dict[int, dict[str, np.ndarray]], aisles: int, path: str) -> Any:
        return result(times[aisles].get(path), 100 / times[aisles]["plain baseline"])


def route_and_lkh_seconds() -> dict[str, np.ndarray]:
    """One `route` call with its path, and one run of LKH on the ready distance matrix of the same picks."""
    import elkai

    warehouse, picks = one_list(10)
    x, y = np.array([(warehouse.aisle_x[aisle], y) for aisle, y in [warehouse.depot, *picks]]).T
    by_cross_aisle = [
        abs(y - cross)[:, None] + abs(y - cross) + abs(x[:, None] - x) for cross in warehouse.cross_aisle_y
    ]
    matrix = elkai.DistanceMatrix(
        np.where(x[:, None] == x, abs(y[:, None] - y), np.min(by_cross_aisle, axis=0)).astype(int).tolist()
    )
    route = partial(repeated, partial(pr.route, warehouse, picks), 50)
    return timed({"route": Case(route, 50), "LKH": Case(partial(matrix.solve_tsp, runs=1))}, 1)


class OneRoute:
    """`route` with its path."""

    params, param_names = ["2x10", "2x30", "2x300", "4x30", "4x300", "6x30"], ("blocks x aisles",)

    def setup_cache(self) -> dict[str, np.ndarray]:
        cases = {}
        for size in self.params:
            blocks, aisles = map(int, size.split("x"))
            calls, route = (
                300 // aisles if blocks == 2 else 1,
                partial(pr.route, *one_list(aisles, 3 * aisles // 2, blocks)),
            )
            cases[size] = Case(partial(repeated, route, calls), calls)
        return timed(cases, 4)

    @tracked("µs")
    def track_time(self, times: dict[str, np.ndarray], size: str) -> Any:
        return result(times[size], 1e6)


@tracked("% of LKH's time")
def track_time_against_lkh() -> Any:
    times = route_and_lkh_seconds()
    return result(times["route"] / times["LKH"], 100)


set_versions(globals())
