"""Read the pages of an .xlsx workbook, with what each cell shows.

fastexcel gives neither formats nor errors, hidden rows or merged cells. openpyxl gives them only with the whole
workbook in memory, twice over for formulas and their results. So the few elements needed are read here, in one pass.
"""

import posixpath
import re
from collections.abc import Callable, Iterator
from datetime import datetime, time
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

import polars as pl

from pickroute.formats.tables.workbooks.cell_formats import BUILT_IN, shown_and_typed
from pickroute.formats.tables.workbooks.pages import CELLS, NO_RESULT, Merge, Page

_TRUE = ("1", "true")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_RANGE = re.compile(r"([A-Z]+)([0-9]+):[A-Z]+([0-9]+)")


def xlsx_pages(archive: ZipFile, wanted: Callable[[str], bool]) -> Iterator[Page]:
    main = next(part for kind, part in _links(archive, "").values() if kind == "officeDocument")
    book, links = _tree(archive, main), _links(archive, main)
    parts = dict(links.values())
    strings = _strings(archive.open(parts["sharedStrings"])) if "sharedStrings" in parts else []
    codes = _format_codes(_tree(archive, parts["styles"])) if "styles" in parts else {}
    from_1904 = any(found.get("date1904") in _TRUE for found in book.iterfind("{*}workbookPr"))
    uncalculated = any(found.get("fullCalcOnLoad") in _TRUE for found in book.iterfind("{*}calcPr"))
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        kind, part = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
        if wanted(name := sheet.attrib["name"]) and kind == "worksheet":
            scan = _Scan(uncalculated)
            scan.read(archive.open(part))
            yield Page(name, _cells(scan, strings, codes, from_1904), scan.hidden, scan.merges)


def _tree(archive: ZipFile, part: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(part))


def _links(archive: ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """Map the identifier of each relationship of `part` to the kind and the path of the part that it refers to."""
    folder, name = posixpath.split(part)
    return {
        link.attrib["Id"]: (
            posixpath.basename(link.attrib["Type"]),
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in _tree(archive, posixpath.join(folder, "_rels", name + ".rels"))
    }


def _strings(file: IO[bytes]) -> list[str]:
    strings = []
    for _, item in ElementTree.iterparse(file):
        if item.tag.endswith("}si"):
            # Join the text, or its runs in several fonts, and leave out any phonetic guide.
            space = item.tag[:-2]
            runs = [item, *item.findall(space + "r")]
            strings.append(_unescaped("".join([run.findtext(space + "t", "") for run in runs])))
            item.clear()
    return strings


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text


def _format_codes(styles: ElementTree.Element) -> dict[str, str]:
    """Return the format code of each style, keyed by the style number that cells refer to."""
    custom = {int(f.attrib["numFmtId"]): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/{*}numFmt")}
    codes = BUILT_IN | custom
    return {
        str(style): codes.get(int(found.get("numFmtId", 0)), "General")
        for style, found in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    }


def _column(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


class _Scan:
    """Collects a worksheet's filled cells with their raw values, and its hidden rows and merged ranges."""

    def __init__(self, uncalculated: bool) -> None:
        self.rows: list[int] = []
        self.columns: list[int] = []
        self.kinds: list[str] = []
        self.styles: list[str] = []
        self.values: list[str] = []
        self.hidden: list[int] = []
        self.merges: list[Merge] = []
        # Programs that cannot calculate store 0 for each formula, and ask for a calculation on loading.
        self._no_results = ("", "0") if uncalculated else ("",)

    def read(self, file: IO[bytes]) -> None:
        # The handlers run for every element of a large file, so their state is in local variables.
        row = column = -1
        cell: dict[str, str] = {}
        value, formula, phonetic = "", False, False
        text: list[str] = []
        columns: dict[str, int] = {}

        def start(name: str, attributes: dict[str, str]) -> None:
            nonlocal row, column, cell, value, formula, phonetic
            if ":" in name:
                name = name.partition(":")[2]
            if name == "v" or name == "t":
                text.clear()
            elif name == "c":
                cell, value, formula, phonetic = attributes, "", False, False
                if not (letters := attributes.get("r", "").rstrip("0123456789")):
                    column += 1
                elif (column := columns.get(letters, -1)) < 0:
                    column = columns[letters] = _column(letters)
            elif name == "row":
                row, column = int(attributes.get("r", row + 2)) - 1, -1
                if attributes.get("hidden") in _TRUE or attributes.get("ht") in ("0", "0.0"):
                    self.hidden.append(row)
            elif name == "f":
                formula = True
            elif name == "rPh":
                phonetic = True
            elif name == "mergeCell" and (span := _RANGE.fullmatch(attributes["ref"])):
                self.merges.append(Merge(int(span[2]) - 1, int(span[3]) - 1, _column(span[1])))

        def end(name: str) -> None:
            nonlocal value
            if ":" in name:
                name = name.partition(":")[2]
            if name == "v" or (name == "t" and not phonetic):
                value = "".join(text) if name == "v" else value + "".join(text)
            elif name == "c" and (value or formula):
                kind = cell.get("t", "n")
                if formula and kind == "n" and value in self._no_results:
                    kind, value = "e", NO_RESULT
                self.rows.append(row)
                self.columns.append(column)
                self.kinds.append(kind)
                self.styles.append(cell.get("s", "0"))
                self.values.append(value)

        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text.append
        parser.ParseFile(file)


def _cells(scan: _Scan, strings: list[str], codes: dict[str, str], from_1904: bool) -> pl.DataFrame:
    """Return the scanned cells with the schema `CELLS`. Each distinct kind, style and value is converted once."""

    def convert(kind: str, style: str, value: str) -> tuple[str, str | None]:
        if kind == "s" and value:
            return strings[int(value)], None
        if kind == "b":
            return "TRUE" if value in _TRUE else "FALSE", None
        if kind == "d":
            return shown_and_typed(_days(value), codes.get(style, "General"))
        if kind == "n" and value.strip():
            return shown_and_typed(float(value), codes.get(style, "General"), from_1904)
        return _unescaped(value), None

    keys = {"kind": scan.kinds, "style": scan.styles, "value": scan.values}
    cells = pl.DataFrame(
        {"row": scan.rows, "column": scan.columns, **keys},
        {"row": pl.Int64, "column": pl.Int64, **dict.fromkeys(keys, pl.String)},
    )
    distinct = cells.select(*keys).unique()
    converted = [convert(*key) for key in distinct.iter_rows()]
    distinct = distinct.with_columns(
        pl.Series(name, [pair[i] for pair in converted], pl.String) for i, name in enumerate(("shown", "typed"))
    )
    return cells.join(distinct, on=list(keys), maintain_order="left").select(*CELLS)


def _days(text: str) -> float:
    """Convert a date or time in ISO form to days since the epoch of the 1900 date system."""
    epoch = datetime(1899, 12, 30)
    when = datetime.fromisoformat(text) if "-" in text[:5] else datetime.combine(epoch, time.fromisoformat(text))
    return (when.replace(tzinfo=None) - epoch).total_seconds() / 86_400
