"""Blocks are honoured, and whatever else tells places apart is named."""

import polars as pl
import pytest

import pickroute as pr
from tests.files import CODED, length, read_csv

TWO_BLOCKS = "aisles = 2\naisle_spacing = 3\nblocks = 2\ncells = 10\ncell_length = 1\nend_gap = 1\n"
IN_CODE = 'location_pattern = "{aisle}-{block}-{cell}"'


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("Location\n1-1-02\n1-2-02", IN_CODE),
        ("Aisle,Block,Cell\n1,1,2\n1,02,2", ""),
        ("Aisle,Blk,Cell\n1,1,2\n1,2,2", ""),
        ("Aisle,Block,Distance\n1,1,2\n1,2,2", ""),
        ("Block No,Bin\n1,1-2\n2,1-2", 'location_pattern = "{aisle}-{cell}"'),
        ("Aisle,Part,Cell\n1,1,2\n1,2,2", '[columns]\nblock = "Part"'),
        # Numbers that run on, whatever the blocks are called.
        ("Location\n1-1-02\n1-2-12", IN_CODE),
        ("Location\n1-2-02\n1-1-12", IN_CODE),
        ("Location\n1-F-02\n1-R-12", IN_CODE),
        ("Aisle,Block,Cell\n1,,2\n1,2,12", ""),
    ],
)
def test_blocks(tmp_path, text, settings):
    orders = read_csv(tmp_path, text, settings, TWO_BLOCKS)
    assert (orders.instance.y.tolist(), length(orders), len(orders.notes)) == ([2, 13], 26, 1)


def test_a_code_with_a_block_is_a_start_too(tmp_path):
    grid = TWO_BLOCKS.replace("cell_length = 1", "cell_length = 1.1")
    signs = read_csv(tmp_path, "Location\n1-1-02", IN_CODE, grid).layout
    assert [signs.point(f"2-2-{cell}") for cell in range(1, 11)] == [signs.point(f"2:{cell}") for cell in range(11, 21)]


@pytest.mark.parametrize(
    ("code", "message"),
    [("1-3-02", "unknown block '3'; the layout has 1 to 2"), ("1-1-12", "block 1 has no such cell")],
)
def test_a_block_that_does_not_fit_is_refused(tmp_path, code, message):
    with pytest.raises(pr.InputError, match=f"row 4, column 'Location': {message}"):
        read_csv(tmp_path, f"Location\n1-1-01\n1-2-02\n{code}", IN_CODE, TWO_BLOCKS)


@pytest.mark.parametrize("codes", ["1-A-02\n1-B-02", "1-0-02\n1-1-02", "1-1-02\n1-1-12\n2-2-02"])
def test_blocks_that_are_counted_otherwise_are_noted(tmp_path, codes):
    orders = read_csv(tmp_path, "Location\n" + codes, IN_CODE, TWO_BLOCKS)
    assert (orders.instance.y[[0, -1]].tolist(), "{block} is ignored" in orders.notes[-1]) == ([2, 2], True)


def test_columns_that_tell_places_apart_are_named(tmp_path):
    text = "Order,Warehouse,Zone,Floor,Site,Time Zone,Level,Bin\n1,North,A,0,x,CET,1,1-05\n1,South,B,1,X,UTC,2,1-05"
    (note,) = read_csv(tmp_path, text).notes
    assert "columns 'Warehouse' and 'Zone' and 'Floor' tell places apart" in note


@pytest.mark.parametrize(
    "name", ["Block", "BLDG_NO", "pickZone", "Storage Type", "Whse", "Location", "SLoc", "Subinventory", "Branch"]
)
def test_each_kind_of_place(tmp_path, name):
    (note,) = read_csv(tmp_path, f"Order,{name},Aisle,Cell\n1,1,1,1\n1,1,2,1\n1,2,1,1", "").notes
    assert f"column '{name}' tells places apart" in note


@pytest.mark.parametrize("field", ["floor", "block", "building", "x"])
def test_a_field_after_the_aisle_is_named_unless_it_is_within_reach(tmp_path, field):
    pattern = f'location_pattern = "{{aisle}}-{{cell}}-{{level}}-{{{field}}}"'
    (note,) = read_csv(tmp_path, "Order,Bin\n1,1-1-1-1\n1,1-1-2-2", pattern).notes
    assert f"2 values of {{{field}}}" in note


@pytest.mark.parametrize("columns", ["", '[columns]\nlocation = "Bin"'])
def test_a_site_beside_the_codes_is_named(tmp_path, columns):
    orders = read_csv(tmp_path, "Order,Location,Bin\n1,East,1-1\n1,West,1-1", CODED + columns)
    assert "column 'Location' tells places apart" in orders.notes[-1]


def test_codes_that_lost_a_final_zero_as_numbers(tmp_path):
    signs = read_csv(tmp_path, "Bin\n1.1", 'location_pattern = "{aisle}.{cell}"', TWO_BLOCKS).layout

    def read(*codes):
        orders = pr.read_orders(pl.DataFrame({"Order": 1, "Bin": codes}), signs)
        return orders.instance.y.tolist(), ["lost a final zero" in note for note in orders.notes]

    with pytest.raises(pr.InputError, match=r"row 2, column 'Bin': the number 1\.1 may stand for the code 1\.10"):
        read(1.01, 1.10)
    assert read(1.1, 1.5) == read("1.1", "1.05") == ([1, 5], [True])
    assert read(1.01, 1.05) == read("1.1", "1.5") == ([1, 5], [])
    assert read("1.01", "1.10") == ([1, 10], [])
    assert read(1.3, 1.12) == ([3, 13], [])
