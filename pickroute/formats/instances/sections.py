"""Split a text file into sections, each of which starts with a `//` heading, as in the G-SCOP format."""

import math
import re
from typing import NamedTuple

from pickroute.model import InputError
from pickroute.model.checks import number, whole_number


class Row(NamedTuple):
    """One line of the file with its number. Its methods raise errors that name the line."""

    line: int
    text: str

    def fault(self, cause: str) -> InputError:
        return InputError(f"line {self.line}: {cause}")

    def numbers(self, count: int | None, meaning: str) -> list[float]:
        """Return the row's numbers, before any text in quotes.

        `count` is how many there must be, or None for any number. `meaning` describes the expected row in the error
        message.
        """
        words = self.text.partition('"')[0].split()
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = [math.nan]
        if not math.isfinite(sum(values)) or "_" in "".join(words) or len(values) != (count or len(values)):
            raise self.fault(f"expected {meaning}, not {self.text[:60]!r}")
        return values

    def real(self, value: float, name: str, **limits: float) -> float:
        try:
            return number(value, name, **limits)
        except InputError as error:
            raise self.fault(str(error)) from None

    def whole(self, value: float, name: str, at_least: int = 0) -> int:
        try:
            return whole_number(value, name, at_least=at_least)
        except InputError as error:
            raise self.fault(str(error)) from None


class Sections:
    """The sections of a file. A section is looked up by a word in its `//` line, ignoring case and spaces."""

    def __init__(self, text: str) -> None:
        self._sections: list[tuple[Row, list[Row]]] = []
        for line, content in enumerate(re.split(r"\r\n|\r|\n", text), 1):
            row = Row(line, content.strip())
            if row.text.startswith("//"):
                # Drop remarks in brackets, because they mention other sections.
                self._sections.append((Row(line, re.sub(r"\s|\(.*", "", row.text).lower()), []))
            elif row.text and self._sections:
                self._sections[-1][1].append(row)

    def has(self, word: str) -> bool:
        return bool(self._find(word))

    def rows(self, word: str) -> list[Row]:
        found = self._find(word)
        if not found:
            raise InputError(f"has no '//' line with {word!r}; it may be cut off")
        if len(found) > 1:
            raise found[1][0].fault(f"{word!r} is given twice")
        return found[0][1]

    def value(self, word: str, **limits: float) -> float:
        row = self.only_row(word)
        return row.real(row.numbers(1, f"one number for {word}")[0], word, **limits)

    def count(self, word: str, at_least: int = 0) -> int:
        return self.only_row(word).whole(self.value(word), word, at_least)

    def only_row(self, word: str) -> Row:
        rows = self.rows(word)
        if len(rows) != 1:
            raise (rows[1] if rows else self._find(word)[0][0]).fault(f"{word} must be followed by one number")
        return rows[0]

    def _find(self, word: str) -> list[tuple[Row, list[Row]]]:
        return [section for section in self._sections if word.replace(" ", "").lower() in section[0].text]
