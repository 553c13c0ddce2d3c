"""Numbers in every usual spelling and container come back as they went in."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import pickroute as pr
from tests.files import CODED, Cell, layout, read_csv, workbook

# Three decimals are the ones that look like thousands.
NUMBER = st.builds(
    lambda digits, places: Decimal(digits).scaleb(-places),
    st.integers(1, 999) | st.integers(1, 999_999) | st.integers(1, 10**10),
    st.sampled_from([3, 3, 0, 1, 2, 4]),
)
NUMBERS = st.lists(NUMBER, min_size=1, max_size=6)
WEIGHT = {"capacity_unit": "weight"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("numbers")


def marked(mark):
    return CODED + f'[file]\ndecimal = "{mark}"' * bool(mark)


def spelled(number, mark, group):
    if group == "scientific":
        return f"{number:E}".replace(".", mark)
    whole, _, fraction = f"{number:,f}".partition(".")
    whole = whole.replace(",", {"other": ".,".replace(mark, "")}.get(group, group))
    return whole + (mark + fraction) * bool(fraction)


def as_csv(texts, separator):
    rows = [["order", "bin", "weight"], *([str(i), "1-1", f'"{text}"'] for i, text in enumerate(texts))]
    return "\n".join(map(separator.join, rows))


MARKS, SEPARATORS = st.sampled_from(".,"), st.sampled_from(",;\t|")
GROUPS = st.sampled_from(["", "other", " ", "\u00a0", "\u202f", "'", "’", "scientific"])


@given(NUMBERS, MARKS, GROUPS, SEPARATORS)
@example([Decimal("0.125")], ",", "", ",")
def test_text_with_a_stated_mark(folder, numbers, mark, group, separator):
    text = as_csv([spelled(number, mark, group) for number in numbers], separator)
    assert read_csv(folder, text, marked(mark), **WEIGHT).instance.sizes.tolist() == list(map(float, numbers))


@given(NUMBERS, MARKS, GROUPS, SEPARATORS)
@example([Decimal("0.125"), Decimal("1.125")], ".", "", "\t")
def test_text_without_one_is_right_or_refused(folder, numbers, mark, group, separator):
    if group == "other" and separator in ",;":
        separator = ",;"[mark == ","]  # the only evidence for a lone 1,250
    texts = [spelled(number, mark, group) for number in numbers]
    try:
        found = read_csv(folder, as_csv(texts, separator), **WEIGHT).instance.sizes.tolist()
    except pr.InputError as error:
        found = str(error)
    if isinstance(found, str):
        assert "could be a fraction or thousands" in found
        assert group == "other" or min(numbers) >= 1
    else:
        assert found == list(map(float, numbers))


def in_container(folder, kind, numbers):
    floats, rest = list(map(float, numbers)), {"order": list(range(len(numbers))), "bin": ["1-1"] * len(numbers)}
    if kind in ("xlsx", "xls", "ods"):
        rows = [[i, "1-1", Cell(x, "#,##0.0", f"{x:,.1f}")] for i, x in enumerate(floats)]
        return workbook(folder / f"orders.{kind}", [["order", "bin", "weight"], *rows])
    if kind.startswith("pandas"):
        makers = [float, np.float64, Decimal, Fraction]
        column = {
            "pandas": pd.Series(floats),
            "pandas nullable": pd.Series(floats, dtype="Float64"),
            "pandas categories": pd.Series(floats, dtype="category"),
            "pandas objects": pd.Series([makers[i % 4](x) for i, x in enumerate(numbers)], dtype=object),
        }[kind]
        return pd.DataFrame({**rest, "weight": column})
    places = max(-number.as_tuple().exponent for number in numbers)
    column = pl.Series(floats, dtype=pl.Object if "objects" in kind else pl.Float64)
    frame = pl.DataFrame(
        {**rest, "weight": pl.Series(numbers, dtype=pl.Decimal(20, places)) if "decimal" in kind else column}
    )
    if "parquet" not in kind:
        return frame
    frame.write_parquet(folder / "orders.parquet")
    return folder / "orders.parquet"


@pytest.mark.parametrize(
    "kind",
    [
        *("xlsx", "xls", "ods", "parquet", "parquet decimal", "polars", "polars decimal", "polars objects"),
        *("pandas", "pandas nullable", "pandas categories", "pandas objects"),
    ],
)
@settings(max_examples=25)
@given(numbers=NUMBERS, mark=st.sampled_from(["", ".", ","]))
@example(numbers=[Decimal("1.125"), Decimal("0.125")] * 2, mark=",")
def test_a_typed_number_is_never_parsed(folder, kind, numbers, mark):
    orders = pr.read_orders(in_container(folder, kind, numbers), layout(folder, marked(mark)), **WEIGHT)
    assert orders.instance.sizes.tolist() == list(map(float, numbers))


def test_text_and_numbers_in_one_column_are_each_read_their_way(tmp_path):
    rows = [["order", "bin", "weight"], [1, "1-1", 1.125], [2, "1-1", "1.125"], [3, "1-1", "1,125"]]
    for source in (pd.DataFrame(rows[1:], columns=rows[0]), workbook(tmp_path / "orders.xlsx", rows)):
        orders = pr.read_orders(source, layout(tmp_path, marked(",")), **WEIGHT)
        assert orders.instance.sizes.tolist() == [1.125, 1125, 1.125]


def test_typed_quantities_distances_and_seconds(tmp_path):
    number = pl.Series([2.125], dtype=pl.Float32)
    frame = pl.DataFrame({"aisle": [1], "distance": number, "qty": [Decimal("1.500")], "arrival": number})
    orders = pr.read_orders(frame, layout(tmp_path, marked(",")), arrivals=True)
    assert (orders.instance.y[0], orders.instance.sizes[0], orders.arrivals[0]) == (2.125, 1.5, 2.125)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["0.125", "-0.000", "00.250"], [0.125, 0, 0.25]),
        (["1,23,456.5"], [123456.5]),
        (["1,250.5", "1.250"], [1250.5, 1.25]),
    ],
)
def test_spellings_that_settle_themselves(tmp_path, texts, expected):
    assert read_csv(tmp_path, as_csv(texts, "\t"), **WEIGHT).instance.sizes.tolist() == expected


def test_a_column_that_contradicts_the_stated_mark_is_refused(tmp_path):
    with pytest.raises(pr.InputError, match=r"row 3, column 'weight': '1\.125' is thousands by the layout's decimal"):
        read_csv(tmp_path, as_csv(["0.5", "1.125"], ";"), marked(","), **WEIGHT)


def test_three_decimals_share_a_cart(tmp_path):
    text = "Order,Location,Qty,Weight\n1,4-09,1,0.125\n2,4-10,1,0.125"
    plan = pr.batch(read_csv(tmp_path, text, capacity=200, **WEIGHT).instance, "fcfs")
    assert (plan.batches, plan.length) == ([[0, 1]], 38)


@pytest.mark.parametrize("number", ["5.12346E+12", '"5,12346E+12"', "5E+12"])
def test_order_numbers_that_excel_rounded_are_refused(tmp_path, number):
    with pytest.raises(pr.InputError, match=r"row 3, column 'order': the order number 5.* was rounded .* Excel"):
        read_csv(tmp_path, f"order,bin\n1,1-1\n{number},1-2")


def test_order_numbers_too_long_for_their_type_are_refused(tmp_path):
    for source in (
        pl.DataFrame({"order": [12345678901234567890.0], "bin": "1-1"}),
        pl.DataFrame({"order": pl.Series([123456789], dtype=pl.Float32), "bin": "1-1"}),
        workbook(tmp_path / "orders.xlsx", [["order", "bin"], [1234567890123450, "1-1"]]),
    ):
        with pytest.raises(pr.InputError, match="was rounded"):
            pr.read_orders(source, layout(tmp_path))


def test_codes_that_only_look_rounded_are_kept_and_a_rounded_sku_is_noted(tmp_path):
    orders = read_csv(tmp_path, "order,bin,sku\n12E34,1-1,a\n5.123456789012e+12,1-1,4.00638E+12")
    assert orders.instance.order_names == ("12E34", "5.123456789012e+12")
    assert "the SKU in row 3 was rounded" in orders.notes[0]


def test_another_column_can_cast_doubt_on_the_mark(tmp_path):
    rows = [["bin", "qty", "weight"], ["1-1", "1.200", "0,125"]]
    with pytest.raises(pr.InputError, match=r"column 'qty': '1\.200' could be a fraction or thousands"):
        pr.read_orders(workbook(tmp_path / "orders.xlsx", rows), layout(tmp_path))
    with pytest.raises(pr.InputError, match="could be a fraction or thousands"):
        read_csv(tmp_path, 'bin,qty,weight\n1-1,1.200,"0,125"')
    assert read_csv(tmp_path, "bin;qty;sku\n1-1;1,200;3.10").instance.sizes[0] == 1.2
    orders = pr.read_orders(workbook(tmp_path / "orders.xlsx", [row[:2] for row in rows]), layout(tmp_path))
    assert (orders.instance.sizes[0], "'1.200', which was read as a fraction" in orders.notes[-1]) == (1.2, True)


def test_dates_that_lost_their_format_are_noted(tmp_path):
    orders = read_csv(tmp_path, "bin,arrival\n1-1,45720.33407\n1-1,45721.37574", arrivals=True)
    assert "looks like a spreadsheet's dates" in orders.notes[0]
