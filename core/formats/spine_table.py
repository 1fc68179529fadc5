"""Spines as a table: one row for each, with its place, direction, neck and head."""

from os import PathLike

import numpy as np

from ..arrays import Array, norm
from ..errors import InputError
from ..spines.model import KINDS, LARGEST, MAX_SPINES, SIZES, THINNEST, Spines
from ..spines.plan import require_few_enough
from .output import rows_of, write_csv
from .table import Dialect, Table, plain
from .text import read_text

_NEEDED = ("x", "y", "z", "dx", "dy", "dz", "neck_diameter", "neck_length", "head_diameter")
_OPTIONAL = ("spine", "head_length")
# Far more than the limit of spines takes, with every column.
_MOST_BYTES = 500 * MAX_SPINES
# A head's length over its diameter. Beyond these, its rim or its tip is too sharp for the rings.
_ELONGATION = (0.4, 4.0)
_FARTHEST = 1e9


def write_spine_table(path: str | PathLike[str], columns: dict[str, Array]) -> None:
    write_csv(path, list(columns), rows_of(columns))


def read_spine_table(path: str | PathLike[str]) -> Spines:
    """Columns go by their names in the header, and others are ignored."""
    source = str(path)
    table = Table(plain(read_text(path, _MOST_BYTES)), source)
    if not table.rows:
        raise InputError(source, f"it is empty; a spine table needs the columns {', '.join(_NEEDED)}")
    rows, lines = table.rows[1:], table.lines[1:]
    require_few_enough(len(rows), source)
    table.require(_NEEDED, _OPTIONAL)
    kinds = np.array([table.record(row).get("kind", "").lower() for row in range(1, len(table.rows))], object)
    wanted = {name: table.names.index(name) for name in (*_NEEDED, *_OPTIONAL) if name in table.names}
    dialect = Dialect(table.separator.strip(" ") or None)
    values = dialect.numbers(rows, lines, wanted, source) if rows else np.empty((0, len(wanted)))
    given = dict(zip(wanted, values.T.copy(), strict=True))
    given = {"spine": np.arange(1.0, len(rows) + 1), "head_length": given["head_diameter"].copy()} | given
    _check(given, lines, source)
    direction = values[:, 3:6]
    # A direction that is already of length 1 keeps its very digits, so that it gives the same mesh again.
    length = norm(direction)[:, None]
    direction = np.where(np.abs(length - 1) < 1e-4, direction, direction / length)
    kinds = np.where(np.isin(kinds, KINDS), kinds, "").astype(str)
    return Spines(given["spine"].astype(np.int64), kinds, values[:, :3], direction, *(given[name] for name in SIZES))


def _check(table: dict[str, Array], lines: list[int], source: str) -> None:
    """Refuse the first line that has a fault."""
    number, neck, head = table["spine"], table["neck_diameter"], table["head_diameter"]
    repeated = np.ones(len(number), bool)
    repeated[np.unique(number, return_index=True)[1]] = False
    faults = [
        ("spine", (number % 1 != 0) | (number < 1) | (number >= 2**31), "not a whole number from 1"),
        ("spine", repeated, "which an earlier row has"),
        *((name, np.abs(table[name]) > _FARTHEST, "too large") for name in _NEEDED[:6]),
        ("dx", np.abs([table[name] for name in _NEEDED[3:6]]).max(axis=0) < 1e-9, "and so are dy and dz"),
    ]
    for name in SIZES:
        least = 0 if name == "neck_length" else THINNEST
        faults.append((name, (table[name] < least) | (table[name] > LARGEST), f"not from {least:g} to {LARGEST:g} µm"))
    length, (flattest, longest) = table["head_length"], _ELONGATION
    shape = f"not from {flattest:g} to {longest:g} times head_diameter"
    faults.append(("head_length", (length < flattest * head) | (length > longest * head), shape))
    faults.append(("neck_diameter", neck > head, "more than head_diameter"))
    if wrong := [(int(rows.argmax()), rank) for rank, (_, rows, _) in enumerate(faults) if rows.any()]:
        row, rank = min(wrong)
        name, _, cause = faults[rank]
        raise InputError(source, f"{name} is {table[name][row]:g}, {cause}", f"line {lines[row]}")
