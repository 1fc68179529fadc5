"""SWC and ESWC, and tables like them from CATMAID and neuPrint: one row a sample, which names its parent."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from os import PathLike

import numpy as np

from ...arrays import Array, chunks
from ...errors import InputError, LimitError
from ...morphology.model import MAX_SAMPLES, Morphology, Repair
from ...units import unit_named
from ..output import atomic
from ..table import Dialect, is_numeric, number, plain
from ..text import line_blocks, quoted
from .graphs import from_parent_ids
from .headings import NEEDED, SWC_COLUMNS, named_columns, table_format

_BLANK = " \t\f\v,;|\"'"
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_NOT_GIVEN = ("na", "n/a", "nan", "-nan", "null", "none", "<na>")
# A quoted name may hold a comment's mark.
_BEFORE_COMMENT = re.compile(r'(?:"[^"#/][^"]*+"|[^#/]|/(?!/))*+')
_OFFSET = re.compile(r'(?m)^[ \t"]*#[ \t,;"]*OFFSET[ \t,;:="]+([-+.\d].*)')
# As we write it, and as navis does.
_UNIT = re.compile(r'(?im)^#[ \t]*(?:units?[ \t]*[:=][ \t]*(\w+)[ \t]*$|Meta:.*"units": "1(?:\.0)? (\w+)")')
_HEADER_SIZE = 1 << 16


def read_swc(text: str, source: str) -> Morphology:
    text = plain(text)
    if text.count("\n") > MAX_SAMPLES and len(re.findall(r"(?m)^[ \t\"]*(\d)", text)) > MAX_SAMPLES:
        raise LimitError(source, f"there are more samples than the limit of {MAX_SAMPLES:,}")
    tables, names, numbers, cells, kind = [], [], [], [], "swc"
    for dialect, header, rows, lines in _sample_rows(text, source):
        columns = _columns(header)
        kind = "swc" if columns is SWC_COLUMNS else table_format(header)
        _refuse_ambiguous_commas(dialect, columns, rows, lines, source)
        tables.append(_numbers(dialect, columns, rows, lines, source))
        names.append(_exact_ids(tables[-1][:, [0, 6]], dialect, columns, rows))
        numbers.append(np.array(lines))
        if "cell" in columns:
            cells += ["".join(dialect.fields(row)[columns["cell"] :][:1]).removesuffix(".0") for row in rows]
    table, (ids, parent_ids), places = np.concatenate(tables)[:, 1:6], np.concatenate(names).T, np.concatenate(numbers)
    comments = text[:_HEADER_SIZE].split("\n")[: places[0] - 1]
    offset, repairs = _offset(comments, source)
    if repairs:
        table[:, 1:4] += offset
    if kind == "catmaid":
        table[:, 4] = np.maximum(table[:, 4], 0)
    stated = _UNIT.search("\n".join(comments))
    unit = unit_named(stated[1] or stated[2]) if stated else "nm" if kind == "catmaid" else None
    tracing = from_parent_ids(table, ids, parent_ids, places, source, "line", cells)
    return replace(tracing, repairs=repairs, unit=unit, format=kind)


def _numbers(dialect: Dialect, columns: dict[str, int], rows: list[str], lines: list[int], source: str) -> Array:
    """SWC's seven columns. Without a header, an empty parent is more likely a row cut short than a root."""
    stand_ins: dict[str, dict[str, float]] = {
        "radius": dict.fromkeys((*_NOT_GIVEN, ""), 0),
        "parent": dict.fromkeys(_NOT_GIVEN if columns is SWC_COLUMNS else (*_NOT_GIVEN, ""), -1),
    }
    table = dialect.numbers(
        rows, lines, {name: columns[name] for name in SWC_COLUMNS if name in columns}, source, stand_ins
    )
    if "type" not in columns:
        table = np.insert(table, 1, 0, axis=1)
    for name, limit in ("id", 2.0**63), ("type", 2.0**31), ("parent", 2.0**63):
        values = table[:, SWC_COLUMNS[name]]
        for row in np.flatnonzero((values % 1 != 0) | (np.abs(values) >= limit))[:1]:
            cause = "too large" if abs(values[row]) >= limit else "not a whole number"
            raise InputError(source, f"{name} {values[row]:g} is {cause}", f"line {lines[row]}")
    return table


def _offset(comments: list[str], source: str) -> tuple[list[float], tuple[Repair, ...]]:
    """Janelia's tools store coordinates from a nearby origin, which a comment gives."""
    for line, comment in enumerate(comments, 1):
        if found := _OFFSET.match(comment):
            words = re.findall(r'[^\s;"]+', found[1].rstrip(_BLANK))
            words = [word.rstrip(",") for word in words] if len(words) == 3 else re.findall(r'[^\s,;"]+', found[1])
            if len(words) != 3:
                raise InputError(source, "OFFSET needs three numbers", f"line {line}")
            offset = [number(word, "OFFSET", source, f"line {line}") for word in words]
            message = "moved the cell by its header's offset of {:g}, {:g}, {:g}".format(*offset)
            return offset, (Repair("offset_applied", 1, message, {"offset": offset}),) if any(offset) else ()
    return [0, 0, 0], ()


def _sample_rows(text: str, source: str) -> Iterator[tuple[Dialect, list[str], list[str], list[int]]]:
    """Blocks of rows with the header's fields and their line numbers, less comments, blank rows and titles."""
    dialect, above, first_words = None, "", None
    header: list[str] = []
    for first, block in line_blocks(text):
        rows = block.split("\n")
        if "#" in block or "//" in block:
            rows = [_uncommented(row) if "#" in row or "//" in row else row for row in rows]
        lines = [line for line, row in enumerate(rows, first) if row.strip(_BLANK)]
        rows = [rows[line - first] for line in lines]
        if dialect is None:
            start = next((index for index, row in enumerate(rows) if _is_sample(row)), len(rows))
            if start:
                above, first_words = rows[start - 1], first_words or (rows[0], lines[0])
            rows, lines = rows[start:], lines[start:]
            if rows:
                dialect, header = _dialect_and_header(above, rows[0])
                if not header:
                    _refuse_incomplete_header(dialect, above, rows[0], lines[0], source)
        if dialect and rows:
            yield dialect, header, rows, lines
    if dialect is None and first_words:
        cause = f"no samples follow {quoted(first_words[0].strip())}, and this is no other kind of tracing that we read"
        raise InputError(source, cause, f"line {first_words[1]}")
    if dialect is None:
        raise InputError(source, "there are no samples, only comments and blank lines")


def _uncommented(row: str) -> str:
    before = _BEFORE_COMMENT.match(row)
    return before[0] if before else ""


def _is_sample(row: str) -> bool:
    numbered_header = re.findall(r"[^\s,;]+", row[:100])[:7] == list("0123456")
    return is_numeric(row) and not numbered_header


def _dialect_and_header(above: str, row: str) -> tuple[Dialect, list[str]]:
    """The line above the first row is a header if it names the columns. It then shows the separator best."""
    for dialect in Dialect("\t"), Dialect(";"), Dialect(","), Dialect("|"), Dialect():
        header, width = dialect.fields(above), len(dialect.fields(row))
        if width == len(header) and _columns(header) is not SWC_COLUMNS:
            return dialect, header
    return Dialect.of(row, 7), []


def _refuse_incomplete_header(dialect: Dialect, above: str, row: str, line: int, source: str) -> None:
    missing = NEEDED - named_columns(dialect.fields(above)).keys()
    if len(missing) == 1 and len(dialect.fields(row)) == len(dialect.fields(above)) < len(SWC_COLUMNS):
        raise InputError(source, f"the header above this row names no column for the {min(missing)}", f"line {line}")


def _columns(header: list[str]) -> dict[str, int]:
    """The columns that a header names, or else the standard ones."""
    found = named_columns(header)
    if not found.keys() >= NEEDED:
        return SWC_COLUMNS
    # Where all else is in its usual place, the second column is the type, whatever it is called.
    as_usual = all(found[name] == SWC_COLUMNS[name] for name in NEEDED) and found.get("cell") != 1
    return {"type": 1} | found if as_usual else found


def _refuse_ambiguous_commas(
    dialect: Dialect, columns: dict[str, int], rows: list[str], lines: list[int], source: str
) -> None:
    text = "\n".join(rows)
    if "," not in text:
        return
    if dialect.separator == "," and columns is SWC_COLUMNS and "." not in text and '"' not in text:
        widths = [row.rstrip(_BLANK).count(",") + 1 for row in rows]
        if max(widths) > 7 and (min(widths) < max(widths) or any(row.rstrip(_BLANK).endswith(",-1") for row in rows)):
            wide = [row for row, width in enumerate(widths) if width > 7]
            if not any(dialect.fields(rows[row])[6] == "-1" for row in wide):
                cause = "commas seem to mark both columns and decimals; save with spaces, tabs or semicolons"
                raise InputError(source, cause, f"line {lines[wide[0]]}")
    elif "." in text and (dialect.separator != "," or '"' in text):
        fields = [(word, line) for row, line in zip(rows, lines, strict=True) for word in dialect.fields(row)[:7]]
        commas = [(word, line) for word, line in fields if "," in word]
        if commas and any("." in word for word, _ in fields) and all(_GROUPED.fullmatch(word) for word, _ in commas):
            cause = f"the comma in {quoted(commas[0][0])} may mark decimals or thousands, as other numbers use a point"
            raise InputError(source, cause, f"line {commas[0][1]}")


def _exact_ids(rounded: Array, dialect: Dialect, columns: dict[str, int], rows: list[str]) -> Array:
    """Ids from connectome databases have more digits than a float holds."""
    ids = rounded.astype(np.int64)
    for row in np.flatnonzero((np.abs(rounded) >= 2**53).any(axis=1)):
        fields = dialect.fields(rows[row])
        for place, name in enumerate(("id", "parent")):
            with contextlib.suppress(InvalidOperation, IndexError, ValueError):
                ids[row, place] = int(Decimal(fields[columns[name]].replace(",", ".")))
    return ids


def write_swc(cell: Morphology, path: str | PathLike[str]) -> None:
    """Write a tracing, whole or not at all, with its repairs as comments. Numbers read back exactly."""
    comments = [f"dendromesh, from {os.path.basename(cell.source)}", *(repair.message for repair in cell.repairs)]
    if cell.unit:
        comments.append(f"unit: {cell.unit}")
    comments += [f"samples {a} and {b} are one point, which closes a loop" for a, b in cell.ids[cell.links].tolist()]
    # In a part, a neurite's start on the soma repeats the id of its first sample. SWC needs one for each.
    ids, repeated = cell.ids.copy(), np.ones(len(cell), bool)
    repeated[np.unique(ids, return_index=True)[1]] = False
    ids[repeated] = np.setdiff1d(np.arange(1, len(ids) + 1), ids)[: repeated.sum()]
    columns = ids, cell.types, *cell.points.T, cell.radii, np.where(cell.parents < 0, -1, ids[cell.parents])
    with atomic(path) as file:
        for comment in [*comments, " ".join(SWC_COLUMNS)]:
            file.write(f"# {' '.join(comment.split())}\n".encode("utf-8", "backslashreplace"))
        for block in chunks(len(cell)):
            rows = zip(*(column[block].tolist() for column in columns), strict=True)
            file.write("".join(" ".join(map(repr, row)) + "\n" for row in rows).encode())
