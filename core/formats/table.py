"""Rows of numbers in text, as programs, people and spreadsheets write them."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .text import quoted

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?")
_LOOKALIKES = {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x202F: " ", 0x3000: " ", 0x200B: "", 0x2028: "\n", 0x85: "\n"}
# A spreadsheet's #N/A or #DIV/0! is a damaged value, not a comment.
_COMMENT = re.compile(r"""[\s"]*(sep=|#(?!N/A|[A-Z/0]+[!?]))""")

# For some columns, the number that each of some lower-case words stands for.
StandIns = dict[str, dict[str, float]]


def plain(text: str) -> str:
    """Typographic minus signs and spaces as their ASCII forms."""
    return text if text.isascii() else text.translate(_LOOKALIKES)


def is_numeric(line: str) -> bool:
    """Whether a line is mostly numbers or starts with two, as opposed to a title or a header."""
    words = re.findall(r"""[^\s,;|"']+""", line[:1000])[:7]
    numeric = [bool(_NUMBER.fullmatch(word)) for word in words]
    return 2 * sum(numeric) > len(words) or numeric[:2] == [True, True]


class Table:
    """The `rows` of a CSV file that are neither blank nor comments, with their `lines`. Row 0 is the `header`.

    Semicolons or tabs, whichever it has more of, come before commas, which may then be decimal. Else a space separates.
    `names` are the header's in lower case, with underscores between their words.
    """

    def __init__(self, text: str, source: str) -> None:
        lines = enumerate(text.split("\n"), 1)
        kept = {line: row for line, row in lines if row.strip().strip(' \t,;"') and not _COMMENT.match(row)}
        self.source, self.lines, self.rows = source, list(kept), list(kept.values())
        first = self.rows[0] if kept else ""
        self.separator = next((mark for mark in (max(";\t", key=first.count), ",", "|") if mark in first), " ")
        self.header = split_row(first, self.separator)
        self.names = [re.sub(r"[\s-]+", "_", name.lower()) for name in self.header]

    def fault(self, cause: str, row: int = 0) -> InputError:
        return InputError(self.source, cause, f"line {self.lines[row]}")

    def require(self, needed: Sequence[str], optional: Sequence[str]) -> None:
        """Refuse a header that lacks a column, or that has one of these twice."""
        if missing := [name for name in needed if name not in self.names]:
            raise self.fault(f"the header lacks {', '.join(missing)}; it needs the columns {', '.join(needed)}")
        if twice := [name for name in (*needed, *optional) if self.names.count(name) > 1]:
            raise self.fault(f"the header has the column {twice[0]} twice")

    def fields(self, row: int, fewest: int = 0) -> list[str]:
        """At most one for each of the `names`."""
        fields, most = split_row(self.rows[row], self.separator), len(self.names)
        if len(fields) < fewest or any(fields[most:]):
            raise self.fault(f"the row has {len(fields)} columns, but the header has {most}", row)
        return fields[:most]

    def record(self, row: int) -> dict[str, str]:
        """The fields that are not empty, by their `names`."""
        return {name: field for name, field in zip(self.names, self.fields(row), strict=False) if field}


def split_row(row: str, separator: str) -> list[str]:
    """The fields, which may be in double quotes."""
    try:
        fields = next(csv.reader([row.strip(" ")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        fields = [row]
    return [field.strip() for field in fields]


@dataclass(frozen=True)
class Dialect:
    """`separator` is None for any white space. A comma inside a field is a decimal comma."""

    separator: str | None = None

    @classmethod
    def of(cls, row: str, columns: int) -> "Dialect":
        """The dialect in which a row has at least this many columns."""
        words = row.split()[:columns]
        if (
            len(words) == columns
            and all(_NUMBER.fullmatch(word.strip("\"'")) for word in words[:-1])
            and not any(word.endswith(",") for word in words[:-1])
        ):
            return cls()
        after_first_number = re.match(r"""[\s"']*[-+.\deE]*["']?\s*([,;|])""", row)
        return cls(";" if row.count(";") >= columns - 1 else after_first_number[1] if after_first_number else None)

    def fields(self, row: str) -> list[str]:
        fields = split_row(row, self.separator) if self.separator and '"' in row else row.split(self.separator)
        return [field.strip().strip("\"'").strip() for field in fields]

    def numbers(
        self,
        rows: list[str],
        lines: Sequence[int],
        columns: dict[str, int],
        source: str,
        stand_ins: StandIns | None = None,
    ) -> Array:
        """The named columns of `rows`, all finite. `lines` are the rows' line numbers."""
        try:
            quick = rows if self.separator == "," else [row.replace(",", ".") for row in rows]
            table = np.loadtxt(quick, delimiter=self.separator, usecols=list(columns.values()), ndmin=2, comments=None)
            if len(table) == len(rows) and np.isfinite(table).all():
                return table
        except ValueError:
            pass
        return np.array(
            [self._row(row, columns, source, line, stand_ins or {}) for row, line in zip(rows, lines, strict=True)]
        )

    def _row(self, row: str, columns: dict[str, int], source: str, line: int, stand_ins: StandIns) -> list[float]:
        fields, needed = self.fields(row), max(columns.values()) + 1
        if len(fields) < needed:
            fields = Dialect.of(row, needed).fields(row)
        if len(fields) < needed:
            cause = f"the row has {len(fields)} of the {needed} columns needed ({', '.join(columns)})"
            raise InputError(source, cause, f"line {line}")
        values = []
        for name, column in columns.items():
            value = stand_ins[name].get(fields[column].lower()) if name in stand_ins else None
            values.append(number(fields[column], name, source, f"line {line}") if value is None else value)
        return values


def number(word: str, name: str, source: str, place: str = "") -> float:
    """One finite number, with a decimal point or comma."""
    if _NUMBER.fullmatch(word) and math.isfinite(value := float(word.lower().replace(",", ".").replace("d", "e"))):
        return value
    if not word:
        cause = f"{name} is empty"
    elif re.fullmatch(r"[-+]?\d{1,3}([.,' ]\d{3})+([.,]\d*)?", word):
        cause = f"{name} is {quoted(word)}; save the file without thousands separators"
    else:
        cause = f"{name} is {quoted(word)}, not a finite number"
    raise InputError(source, cause, place)
