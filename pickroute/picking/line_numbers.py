"""Tell by its values whether a column of unknown name merely numbers the rows of a file."""

import polars as pl


def counts_rows(values: pl.Series, orders: pl.Series, rows: pl.Series, least_steps: int) -> bool:
    """Whether the values count the rows of each order in equal steps, or the rows of the file from 0 or 1.

    The three series have an entry for each row, in the file's sequence. A pattern of fewer than `least_steps` steps may
    be chance, and does not count.
    """
    numbers = values.cast(pl.Int64, strict=False)
    if numbers.has_nulls() or len(numbers) <= least_steps:
        return False
    table = pl.DataFrame({"number": numbers, "order": orders, "row": rows})
    steps = table.select(pl.col("number") / pl.col("row").rank().over("order")).to_series()
    in_orders = steps.n_unique() == 1 and steps[0] > 0 and len(table) - orders.n_unique() >= least_steps
    return bool(in_orders or ((numbers - rows).n_unique() == 1 and numbers[0] <= rows[0]))
