import csv

import numpy as np

import pickroute as pr


def test_all_optima_of_hessler_and_irnich(reference):
    folder = reference / "hessler_irnich"
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(rows) == 2400
    for row in rows:
        instance = pr.read(folder / row["file"])
        one_block, cells = instance.warehouse, instance.warehouse.rear_y - 1
        depot = one_block.depot[0], (cells + 2) * (one_block.depot[1] > 0)
        two_blocks = pr.Warehouse(one_block.aisle_x, [0, cells / 2 + 1, cells + 2], depot)
        for warehouse, y, column in (
            (one_block, instance.y, "one_block"),
            (two_blocks, instance.y + (instance.y > cells / 2), "two_blocks"),
        ):
            optimum = float(row[column])
            assert pr.route(warehouse, np.column_stack([instance.aisle, y])).length == optimum, row
            assert pr.tour_lengths(warehouse, instance.offsets, instance.aisle, y)[0] == optimum, row
