import itertools

import numpy as np
import pytest
from hypothesis import given, settings

import pickroute as pr
from pickroute.routing.registry import POLICIES
from tests import naive
from tests.cases import any_ends, any_picks, as_arrays, generators, grid_lists, uneven_warehouse

WALKING_POLICIES = [name for name, policy in POLICIES.items() if not policy.sweeps]


def layout_for(rng, policy, *, closed=True, **options):
    least = 0 if closed and POLICIES[policy].closed_aisles else 1
    return uneven_warehouse(rng, rng.integers(least, min(POLICIES[policy].max_blocks, 4) + 1), **options)


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=300)
@given(generators)
def test_every_route_can_be_walked_and_is_no_shorter_than_the_optimum(policy, rng):
    warehouse = layout_for(rng, policy, most_aisles=12)
    picks = any_picks(rng, warehouse, 25)
    start, end = any_ends(rng, warehouse, picks)
    minimise, many = ("length", pr.tour_lengths) if rng.random() < 0.5 else ("duration", pr.tour_durations)
    route = pr.route(warehouse, picks, policy, start, end, minimise=minimise)
    naive.check_route(warehouse, picks, route, start, end)
    optimum = pr.route(warehouse, picks, "optimal", start, end, minimise=minimise)
    assert getattr(route, minimise) >= getattr(optimum, minimise) - 1e-9
    assert many(warehouse, *as_arrays([picks]), policy, start, end)[0] == pytest.approx(getattr(route, minimise))
    stops = [pick for pick, _ in itertools.groupby(picks[i] for i in route.sequence)]
    assert len(stops) == len(set(picks))


@pytest.mark.parametrize("policy", WALKING_POLICIES)
@settings(max_examples=300)
@given(generators)
def test_heuristics_follow_their_definitions(policy, rng):
    warehouse = layout_for(rng, policy, closed=False, front_depot=True, most_aisles=6)
    picks = [pick for pick in any_picks(rng, warehouse, 16) if pick[1] not in warehouse.cross_aisle_y]
    assert pr.route(warehouse, picks, policy).length == pytest.approx(naive.heuristic_length(warehouse, picks, policy))


@pytest.mark.parametrize("policy", WALKING_POLICIES)
@given(generators)
def test_a_rear_depot_turns_a_heuristic_upside_down(policy, rng):
    front = layout_for(rng, policy, closed=False, front_depot=True)
    picks = any_picks(rng, front, 12)
    cross = [-y for y in reversed(front.cross_aisle_y)]
    rear = pr.Warehouse(front.aisle_x, cross, (front.depot[0], cross[-1]), depot_distance=front.depot_distance)
    turned = pr.route(rear, [(aisle, -y) for aisle, y in picks], policy)
    assert turned.length == pytest.approx(pr.route(front, picks, policy).length)


@pytest.mark.parametrize("policy", ["s-shape", "largest-gap", "aisle-by-aisle", "combined"])
def test_large_layouts_still_get_a_route(policy):
    rng, warehouse = np.random.default_rng(3), pr.Warehouse.grid(40, 12)
    picks = any_picks(rng, warehouse, 400)
    naive.check_route(warehouse, picks, pr.route(warehouse, picks, policy))


def test_a_pick_on_the_midline_belongs_to_the_front_half():
    warehouse = pr.Warehouse([0, 1, 2], [0, 10])
    assert pr.route(warehouse, [(0, 1), (1, 5), (1, 6), (2, 1)], "midpoint").length == 4 + 20 + 2 * 5 + 2 * 4


def test_adapted_s_shape_starts_at_the_nearer_outer_aisle():
    warehouse, picks = pr.Warehouse([0, 3, 6, 9], [0, 10]), [(0, 2), (1, 5), (3, 8)]
    from_right = pr.route(warehouse, picks, "s-shape", start=(2, 0), end="front")
    assert (from_right.length, from_right.end) == (3 + 10 + 6 + 10 + 3 + 4, (0, 0))
    from_left = pr.route(warehouse, picks, "s-shape", start=(1, 0), end="front")
    assert (from_left.length, from_left.end) == (3 + 10 + 3 + 10 + 6 + 16, (3, 0))


def test_largest_gap_joins_its_round_from_inside_an_aisle():
    warehouse, picks = pr.Warehouse([0, 3, 6], [0, 10]), [(0, 8), (1, 1), (1, 9), (2, 5)]
    route = pr.route(warehouse, picks, "largest-gap", start=(0, 6))
    assert route.path == ((0, 6), (0, 10), (3, 10), (3, 9), (3, 10), (6, 10), (6, 0), (3, 0), (3, 1), (3, 0), (0, 0))


@pytest.mark.parametrize("aisles", [1, 2, 10])
def test_bco_completes_the_case_that_its_paper_names(aisles):
    assert pr.route(pr.Warehouse.grid(aisles, 2), [(0, 30), (0, 40)], "bco").length == 80


def test_bco_is_exact_in_the_first_quarter_and_a_heuristic_after_it():
    rng, warehouse = np.random.default_rng(4), pr.Warehouse.grid(20, 2)
    lists = grid_lists(rng, warehouse, 25, 200, 40)
    near = as_arrays([[(aisle // 4, y) for aisle, y in picks] for picks in lists])
    assert (pr.tour_lengths(warehouse, *near, "bco") == pr.tour_lengths(warehouse, *near)).all()
    assert (pr.tour_lengths(warehouse, *as_arrays(lists), "bco") > pr.tour_lengths(warehouse, *as_arrays(lists))).any()


@pytest.mark.parametrize(
    ("warehouse", "policy", "message"),
    [
        (pr.Warehouse.grid(3, 2), "midpoint", "defined for one block, and this warehouse has 2"),
        (pr.Warehouse.grid(3, 3), "bco", "up to 2 blocks"),
        (pr.Warehouse([0, 1], [0]), "s-shape", "closed at the rear; these work here: optimal"),
        (pr.Warehouse.grid(3), "sshape", "Did you mean 's-shape'"),
    ],
)
def test_a_policy_that_does_not_apply_says_so(warehouse, policy, message):
    with pytest.raises(pr.InputError, match=message):
        pr.route(warehouse, [(0, 1)], policy)
