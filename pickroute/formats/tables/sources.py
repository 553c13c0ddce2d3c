"""Tell what kind of table a user gave, and read it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from pickroute.formats.atomic import PathLike
from pickroute.formats.decoding import decode, read_bytes
from pickroute.formats.tables.delimited import read_delimited
from pickroute.formats.tables.sheets import Judge, Sheet, check_size
from pickroute.formats.tables.typed import frame_sheet
from pickroute.formats.versions import read_parquet


def read_sheet(source: Any, likeness: Judge, settings: Mapping[str, str], keep_broken: bool = False) -> Sheet:
    """Read a file or a data frame as a sheet.

    `likeness` scores how much a row looks like the header. `settings` may give the `sheet` and the `encoding`. A row
    with too many values is an error, unless `keep_broken` is true. Then it is listed in `Sheet.broken` for the caller
    to set aside.
    """
    if not isinstance(source, str | os.PathLike):
        return frame_sheet("the data frame", source)
    data = read_bytes(source)
    if data.startswith(b"PAR1") or Path(source).suffix.lower() == ".parquet":
        _check_parquet_size(source)
        return frame_sheet(str(source), read_parquet(source))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from pickroute.formats.tables.workbooks.reading import read_workbook

        return read_workbook(str(source), data, likeness, settings.get("sheet"))
    text, assumed = decode(data, str(source), settings.get("encoding"))
    del data
    sheet = read_delimited(str(source), text, likeness, keep_broken)
    if assumed:
        sheet.note("is not UTF-8, and was read as Windows-1252; [file] encoding in the layout sets another")
    return sheet


def _check_parquet_size(path: PathLike) -> None:
    try:
        rows = pl.scan_parquet(Path(path), glob=False).select(pl.len()).collect().item()
    except (OSError, pl.exceptions.PolarsError):
        return  # `read_parquet` will report what is wrong
    check_size(path, rows, 0)
