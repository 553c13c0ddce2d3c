"""The text format of Heßler & Irnich, in which the public one-block instances are kept. See docs/formats.md."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pickroute.formats.atomic import PathLike
from pickroute.formats.decoding import read_text
from pickroute.formats.instances.contents import Contents
from pickroute.model import InputError, Instance, ScatteredInstance, Stock, Warehouse
from pickroute.model.checks import number, whole_number
from pickroute.model.warehouse import MAX_AISLES, MAX_CELLS

_SECTIONS = ("ARTICLE_SECTION", "SKU_SECTION", "ORDER_SECTION")
_FIRST_LINE = re.compile(r"\s*(NAME|TYPE|COMMENT|LAYOUT|NUM_AISLES|PICKER_CAPACITY)\s*:", re.IGNORECASE)


class _Sku(NamedTuple):
    article: int
    aisle: int
    cell: int
    record: dict[str, str]
    line: int


def recognises(opening: str) -> bool:
    return _FIRST_LINE.match(opening) is not None


def read(path: PathLike) -> Contents:
    reader = _Reader(Path(path), read_text(path, fallback="latin-1"))
    try:
        return reader.read()
    except InputError as error:
        raise InputError(f"{path}: line {reader.line}: {error}") from None


class _Reader:
    """Parses one file from top to bottom. `line` is the number of the line that an error should name."""

    def __init__(self, path: Path, text: str) -> None:
        self.line, self._path, self._section = 1, path, "the header"
        self._lines = self._significant(text)
        self._header: dict[str, tuple[int, str]] = {}

    def _significant(self, text: str) -> Iterator[str]:
        """Yield the non-empty lines in upper case. Reading past the last line raises InputError."""
        lines = re.split(r"\r\n|\r|\n", text.rstrip())
        for self.line, line in enumerate(lines, 1):
            line = line.strip().upper()
            if line in _SECTIONS:
                self._section = line
            # The last line of a cut-off file may be half a line, which would be a puzzling error of its own.
            if line and (self.line < len(lines) or line == "EOF"):
                yield line
        raise InputError(f"the file ends inside {self._section}, without EOF; it seems to be cut off")

    def read(self) -> Contents:
        self._read_header()
        warehouse, cell_y = self._layout()
        capacity = self._setting("PICKER_CAPACITY", above=0) if "PICKER_CAPACITY" in self._header else None
        weights = self._articles()
        skus = self._skus(weights, warehouse.aisles, len(cell_y))
        places = {sku.article: (sku.aisle, sku.cell) for sku in skus}
        self._expect("ORDER_SECTION")
        offsets, articles, quantities, sizes = [0], [], [], []
        for lines in self._order_lengths():
            sizes.append(0.0)
            for record in self._records(lines):
                article = _whole(record, "ID")
                if article not in places:
                    raise InputError(f"article {article} has no place in SKU_SECTION")
                articles.append(article)
                quantities.append(number(_field(record, "QUANTITY"), "QUANTITY", above=0))
                sizes[-1] += quantities[-1] * weights[article]
            offsets.append(len(articles))
        self._expect("EOF")
        columns: dict[str, list[Any]] = {"sku": list(map(str, articles)), "quantity": quantities}
        if any(places[sku.article] != (sku.aisle, sku.cell) for sku in skus):
            stock, name = self._stock(skus, cell_y), self._path.stem
            scattered = ScatteredInstance(warehouse, stock, offsets, articles, quantities, capacity, sizes, name=name)
            return Contents(scattered, columns, {"cell": [sku.cell for sku in skus]})
        aisles, cells = [places[article][0] for article in articles], [places[article][1] for article in articles]
        instance = Instance(warehouse, offsets, aisles, cell_y[cells], capacity, sizes, name=self._path.stem)
        return Contents(instance, {"cell": cells, **columns})

    def _read_header(self) -> None:
        while (line := next(self._lines)) != _SECTIONS[0]:
            key, colon, value = (part.strip() for part in line.partition(":"))
            if not colon:
                raise InputError(f"expected 'KEY : value' or {_SECTIONS[0]}, not {line[:60]!r}")
            if key in self._header and key != "COMMENT":
                raise InputError(f"{key} is given twice")
            self._header[key] = self.line, value

    def _word(self, key: str) -> str:
        if key not in self._header:
            raise InputError(f"the header has no {key}")
        self.line, value = self._header[key]
        return value

    def _setting(self, key: str, **limits: float) -> float:
        return number(_number(self._word(key), key), key, **limits)

    def _layout(self) -> tuple[Warehouse, np.ndarray]:
        if "LAYOUT" in self._header and self._word("LAYOUT") != "SINGLE-BLOCK":
            raise InputError(f"LAYOUT must be single-block, not {self._word('LAYOUT').lower()!r}")
        aisles = whole_number(self._setting("NUM_AISLES"), "NUM_AISLES", at_least=1, at_most=MAX_AISLES)
        cells = whole_number(self._setting("NUM_CELLS"), "NUM_CELLS", at_least=1, at_most=MAX_CELLS)
        cell_y = np.arange(cells)[::-1] * self._setting("DISTANCE_CELL_TO_CELL", above=0)
        cell_y += self._setting("DISTANCE_BOTTOM_TO_CELL", at_least=0)
        rear = cell_y[0] + self._setting("DISTANCE_TOP_TO_CELL", at_least=0)
        if (side := self._word("DEPOT_LOCATION")) not in ("BOTTOM", "TOP"):
            raise InputError(f"DEPOT_LOCATION must be bottom or top, not {side.lower()!r}")
        warehouse = Warehouse(
            np.arange(aisles) * self._setting("DISTANCE_AISLE_TO_AISLE", above=0),
            [0.0, rear],
            (whole_number(self._setting("DEPOT_AISLE"), "DEPOT_AISLE", at_most=aisles - 1), rear * (side == "TOP")),
            depot_distance=self._setting("DISTANCE_TOP_OR_BOTTOM_TO_DEPOT", at_least=0),
        )
        return warehouse, cell_y

    def _articles(self) -> dict[int, float]:
        weights = {}
        for record in self._records(self._count("NUM_ARTICLES")):
            if (article := _whole(record, "ID")) in weights:
                raise InputError(f"article {article} is listed twice")
            weights[article] = number(_field(record, "WEIGHT"), "WEIGHT", at_least=0) if "WEIGHT" in record else 1.0
        return weights

    def _skus(self, weights: dict[int, float], aisles: int, cells: int) -> list[_Sku]:
        self._expect("SKU_SECTION")
        skus = []
        for record in self._records(self._count("NUM_SKUS")):
            if (article := _whole(record, "ID")) not in weights:
                raise InputError(f"article {article} is not in ARTICLE_SECTION")
            place = _whole(record, "AISLE", aisles - 1), _whole(record, "CELL", cells - 1)
            skus.append(_Sku(article, *place, record, self.line))
        return skus

    def _stock(self, skus: list[_Sku], cell_y: np.ndarray) -> Stock:
        """Build the stock of a scattered instance. The SKUs' quantities are read only for such instances."""
        quantities, last = [], self.line
        for sku in skus:
            self.line = sku.line
            quantities.append(number(_field(sku.record, "QUANTITY"), "QUANTITY", at_least=0))
        self.line, (articles, aisles, cells, _, _) = last, zip(*skus, strict=True)
        return Stock(articles, aisles, cell_y[list(cells)], quantities)

    def _order_lengths(self) -> Iterator[int]:
        """Yield each order's number of lines. The caller must read those lines before it asks for the next number."""
        line = next(self._lines)
        if not line.startswith("NUM_ORDERS"):
            yield self._count("NUM_ARTICLES", line)
            return
        for _ in range(self._count("NUM_ORDERS", line)):
            yield self._count("NUM_ARTICLES_IN_ORDER")

    def _count(self, key: str, line: str | None = None) -> int:
        line = line or next(self._lines)
        found, _, value = (part.strip() for part in line.partition(":"))
        if found != key:
            raise InputError(f"expected '{key} : count', not {line[:60]!r}; a count above may be wrong")
        return whole_number(_number(value, key), key)

    def _expect(self, word: str) -> None:
        if (line := next(self._lines)) != word:
            raise InputError(f"expected {word}, not {line[:60]!r}; a count above may be wrong")

    def _records(self, count: int) -> Iterator[dict[str, str]]:
        for done in range(count):
            words = next(self._lines).split()
            if words[0] != "ID" or len(words) % 2:
                raise InputError(
                    f"expected entry {done + 1} of {count}, as 'ID number ...', not {' '.join(words)[:60]!r}"
                )
            yield dict(zip(words[::2], words[1::2], strict=True))


def _number(text: str, name: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in text:
        raise InputError(f"{name} must be a number, not {text[:60]!r}")
    return value


def _field(record: dict[str, str], key: str) -> float:
    if key not in record:
        raise InputError(f"the entry has no {key}")
    return _number(record[key], key)


def _whole(record: dict[str, str], key: str, most: int | None = None) -> int:
    return whole_number(_field(record, key), key, at_most=most)
