"""Rows of numbers, read and written a block at a time so that a large file needs little more memory than itself."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from ..arrays import Array, chunks, expand, mask_of, offsets
from ..errors import InputError
from .text import line_blocks, quoted


def text_rows(pattern: str, rows: Array, shift: int = 0, first: int | None = None) -> Iterator[bytes]:
    """Each row, plus `shift`. Given a `first` number, each comes after its own."""
    for block in chunks(len(rows)):
        values = rows[block] + shift if shift else rows[block]
        if first is not None:
            values = np.column_stack([first + block.start + np.arange(len(values)), values])
        yield (pattern * len(values) % tuple(values.ravel().tolist())).encode()


def content_lines(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, each after its number."""
    for first, block in line_blocks(text):
        for line, row in enumerate(block.split("\n"), first + first_line - 1):
            if row := row.partition("#")[0].strip():
                yield line, row


@dataclass
class Rows:
    """Lines of numbers, of any lengths, laid end to end."""

    values: Array
    widths: Array
    lines: Array

    @classmethod
    def parse(cls, rows: list[str], lines: list[int], source: str) -> "Rows":
        with contextlib.suppress(ValueError):
            if rows and rows[0].strip() and len(table := np.loadtxt(rows, ndmin=2, comments=None)) == len(rows):
                return cls(table.ravel(), np.full(len(rows), table.shape[1]), np.array(lines))
        words = [row.split() for row in rows]
        try:
            values = np.fromiter(map(float, chain.from_iterable(words)), float)
        except ValueError:
            word, line = next((w, n) for row, n in zip(words, lines, strict=True) for w in row if not _is_number(w))
            raise InputError(source, f"{quoted(word)} is not a number", f"line {line}") from None
        return cls(values, np.fromiter(map(len, words), np.int64), np.array(lines, np.int64))

    @classmethod
    def after(cls, keyword: str, rows: list[str], first_line: int, source: str) -> "Rows":
        """The numbers of those rows that start with a keyword."""
        lines = [line for line, row in enumerate(rows, first_line) if row.startswith(keyword)]
        return cls.parse([rows[line - first_line][len(keyword) :] for line in lines], lines, source)

    def columns(self, wanted: Array, source: str) -> Array:
        """The same columns of every row, or with one row of `wanted` for each, its own."""
        self._require(np.max(wanted, axis=-1) + 1, source)
        return self.values[offsets(self.widths)[:-1, None] + wanted]

    def lists(self, start: Array, source: str) -> tuple[Array, Array]:
        """The items and sizes of lists, where each row has its list's size in column `start`, and then the items."""
        sizes = self.columns(start[:, None], source)[:, 0]
        self._require(np.where((sizes >= 0) & (sizes == np.floor(sizes)), start + 1 + sizes, np.inf), source)
        row, rank = expand(sizes.astype(np.int64))
        return self.values[offsets(self.widths)[row] + start[row] + 1 + rank], sizes.astype(np.int64)

    def _require(self, widths: Array, source: str) -> None:
        for row in np.flatnonzero(self.widths < widths)[:1]:
            raise InputError(source, "the row has too few numbers", f"line {self.lines[row]}")


def _is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return True


class RowReader:
    """Hands out the lines of a text that are not blank or comments."""

    def __init__(self, text: str, source: str, first_line: int = 1) -> None:
        self._lines, self._source = content_lines(text, first_line), source
        self._last_line = first_line + text.count("\n")

    def words(self, name: str) -> tuple[list[str], int]:
        lines, rows = next(self._take(1, name))
        return rows[0].split(), lines[0]

    def numbers(self, count: int, name: str) -> Iterator[Rows]:
        return (Rows.parse(rows, lines, self._source) for lines, rows in self._take(count, name))

    def _take(self, count: int, name: str) -> Iterator[tuple[list[int], list[str]]]:
        for block in chunks(count):
            wanted = min(block.stop, count) - block.start
            if len(taken := dict(islice(self._lines, wanted))) < wanted:
                cause = f"the file ends after {block.start + len(taken):,} of {count:,} {name}"
                raise InputError(self._source, cause, f"line {self._last_line}")
            yield list(taken), list(taken.values())


def joined(parts: list[Array], dtype: type, width: int = 0) -> Array:
    return np.concatenate(parts) if parts else np.empty((0, width) if width else 0, dtype)


def weld(points: Array) -> tuple[Array, Array]:
    """The distinct points in order of first appearance, and each point's number among them."""
    order = np.lexsort(points.T)
    new = np.zeros(len(points), bool)
    new[:1] = True
    for axis in range(3):
        column = points[:, axis][order]
        new[1:] |= column[1:] != column[:-1]
    firsts = order[new]
    is_first = mask_of(firsts, len(points))
    numbers = np.empty(len(points), np.int32)
    numbers[order] = (np.cumsum(is_first, dtype=np.int32)[firsts] - 1)[np.cumsum(new, dtype=np.int32) - 1]
    return points[is_first], numbers
