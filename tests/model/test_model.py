import copy
import dataclasses
import math
import pickle

import numpy as np
import pytest

import pickroute as pr

WAREHOUSE = pr.Warehouse.grid(3, 2)


def test_grid_is_the_warehouse_of_scholz_and_waescher():
    assert pr.Warehouse([0, 5, 10], [0, 26, 52], depot=(0, 0.0)) == WAREHOUSE
    assert pickle.loads(pickle.dumps(WAREHOUSE)) == WAREHOUSE
    assert dataclasses.replace(WAREHOUSE, depot=(2, 26)).depot == (2, 26)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aisle_x": []}, "between 1 and 10,000"),
        ({"aisle_x": [0, 0]}, "must increase"),
        ({"aisle_x": "ab"}, "flat sequence of numbers"),
        ({"cross_aisle_y": [0, math.nan]}, "finite"),
        ({"depot": (2, 0)}, "aisle must be at most 1"),
        ({"depot": (0, 5)}, "not on a cross aisle"),
        ({"depot": 0}, "must be a point"),
        ({"depot_distance": -1}, "at least 0"),
        ({"aisle_speed": 0}, "more than 0"),
        ({"aisle_entry_time": math.inf}, "finite"),
        ({"aisle_length": 5}, "closed at the rear"),
    ],
)
def test_bad_warehouse(options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.Warehouse(**{"aisle_x": [0, 1], "cross_aisle_y": [0, 10], **options})


@pytest.mark.parametrize("entry", [pr.Instance, pr.tour_lengths, pr.tour_durations, pr.routes])
@pytest.mark.parametrize(
    ("offsets", "aisle", "y", "message"),
    [
        ([0, 1, 2], [0, 3], [1, 1], r"pick 1 \(in list 1\): the aisle must be at most 2"),
        ([0, 1], [-1], [1], "at least 0"),
        ([0, 1], [0.5], [1], "whole number"),
        ([0, 1], [math.nan], [1], "whole number"),
        ([0, 1], [0], [52.001], "outside the warehouse"),
        ([0, 1], [0], [-0.001], "outside the warehouse"),
        ([0, 1], [0], [math.nan], "finite"),
        ([0, 1], [0], ["1"], "flat sequence of numbers"),
        ([0, 2], [0], [1], "offsets must run from 0 to the number of picks"),
        ([1, 1], [0], [1], "offsets must run from 0"),
        ([], [], [], "are empty"),
        ([0, 2, 1], [0], [1], "must not fall"),
        ([0, 1], [0], [1, 2], "aisle has 1 values but y has 2"),
    ],
)
def test_bad_picks(entry, offsets, aisle, y, message):
    with pytest.raises(pr.InputError, match=message):
        entry(WAREHOUSE, offsets, aisle, y)


@pytest.mark.parametrize(
    "options",
    [
        {"picks": [(0, 1, 2)]},
        {"picks": [(0, 1), (1,)]},
        {"picks": None},
        {"picks": [(0, math.inf)]},
        {"start": (3, 0)},
        {"start": "front"},
        {"end": "rear"},
        {"end": (0, math.nan)},
        {"minimise": "time"},
        {"policy": None},
    ],
)
def test_bad_route_request(options):
    with pytest.raises(pr.InputError):
        pr.route(WAREHOUSE, **{"picks": [(0, 1)], **options})


def test_a_pick_that_passes_the_rear_by_rounding_is_on_it():
    assert pr.route(pr.Warehouse([0], [0, 0.3]), [(0, 0.1 + 0.2)]).length == 0.6


def test_an_instance_is_frozen_and_owns_its_arrays():
    y = np.array([1.0, 2.0, 3.0])
    instance = pr.Instance(WAREHOUSE, [0, 2, 3], [0, 1, 2], y, capacity=5)
    y[0] = 99
    assert instance.picks([1, 0]) == [(2, 3.0), (0, 1.0), (1, 2.0)]
    assert instance.sizes.tolist() == [2, 1]
    with pytest.raises(ValueError, match="read-only"):
        instance.y[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.capacity = 9


@pytest.mark.parametrize("options", [{"capacity": 0}, {"sizes": [1]}, {"sizes": [1, -1]}, {"sizes": [1, math.nan]}])
def test_bad_sizes(options):
    with pytest.raises(pr.InputError):
        pr.Instance(WAREHOUSE, [0, 1, 2], [0, 1], [1, 1], **options)


@pytest.mark.parametrize(
    "copied", [lambda given: given, copy.copy, copy.deepcopy, lambda given: pickle.loads(pickle.dumps(given))]
)
def test_no_copy_of_an_instance_can_be_edited(copied):
    instance = copied(pr.Instance(pr.Warehouse.grid(2), [0, 2], [0, 1], [3, 4], capacity=2, name="a"))
    assert (instance.picks([0]), instance.sizes.tolist(), instance.name) == ([(0, 3), (1, 4)], [2], "a")
    for array in (instance.offsets, instance.aisle, instance.y, instance.sizes):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 10**9
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


def test_one_number_serves_for_a_list_of_them():
    study = pr.study_layouts(450, 10, aisles=10, cross_aisles=2, samples=5)
    assert study.layouts.equals(pr.study_layouts(450, 10, aisles=[10], cross_aisles=[2], samples=5).layouts)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pr.Design(10, orders=5, capacity=10**19), "capacity must be at most"),
        (lambda: pr.study_layouts(450, 10, aisles=None), "aisles must be a number"),
        (lambda: pr.study_layouts(450, 10, progress=True), "progress must be a function"),
        (lambda: pr.simulate(rate=0.01, strategies=3), "unknown strategy 3"),
        (lambda: pr.generate(None, {pr.Design(3): 1}), "expected the path"),
        (lambda: pr.write_instance("name", "i.json"), "must be a pickroute.Instance"),
    ],
)
def test_arguments_of_the_wrong_kind_get_a_message(call, message):
    with pytest.raises(pr.InputError, match=message):
        call()
