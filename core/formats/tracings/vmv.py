"""VessMorphoVis text: a list of vertices with radii, and strands through them."""

import re
from itertools import islice

import numpy as np

from ...arrays import Array, lookup, offsets
from ...errors import InputError, LimitError
from ...morphology.model import MAX_SAMPLES, Morphology
from ..rows import Rows, content_lines
from ..table import Dialect, plain
from ..text import line_at
from .vessels import vessel_graph


def read_vmv(text: str, source: str) -> Morphology:
    text = plain(text)
    rows, lines = _part(text, "VERT_LIST", "NUM_VERTS", source)
    names = ["id", "x", "y", "z", "radius"][: 4 if re.search(r"NUM_ATTRIB_PER_VERT[ \t]+3\b", text) else 5]
    table = Dialect.of(rows[0], len(names)).numbers(rows, lines, {name: i for i, name in enumerate(names)}, source)
    order = np.argsort(table[:, 0], kind="stable")
    ids = table[order, 0]
    for row in order[1:][ids[1:] == ids[:-1]][:1]:
        raise InputError(source, f"id {table[row, 0]:.15g} is repeated", f"line {lines[row]}")
    wanted, counts, strand_lines = _strands(text, source)
    found = lookup(ids, wanted)
    for row in np.flatnonzero(found < 0)[:1]:
        raise InputError(source, f"vertex {wanted[row]:.15g} is missing", f"line {strand_lines[row]}")
    samples = table[order[found]]
    radii = samples[:, 4] if "radius" in names else np.zeros(len(samples))
    no_connections = np.empty((0, 2), int)
    return vessel_graph(samples[:, 1:4], radii, np.zeros(len(samples)), counts, no_connections, source, names=found)


def _strands(text: str, source: str) -> tuple[Array, Array, Array]:
    """The vertex ids of all strands, how many each strand has, and the line of each id."""
    rows = Rows.parse(*_part(text, "STRANDS_LIST", "NUM_STRANDS", source), source)
    for line in rows.lines[rows.widths < 2][:1]:
        raise InputError(source, "the strand has no vertices", f"line {line}")
    counts = rows.widths - 1
    return np.delete(rows.values, offsets(rows.widths)[:-1]), counts, np.repeat(rows.lines, counts)


def _part(text: str, name: str, counter: str, source: str) -> tuple[list[str], list[int]]:
    """The rows of one list and their line numbers, checked against the count that the file declares."""
    declared = re.search(rf"{counter}[ \t]+(\d{{1,99}})", text)
    if declared and int(declared[1]) > MAX_SAMPLES:
        cause = f"{counter} is {int(declared[1]):,}, more than the limit of {MAX_SAMPLES:,}"
        raise LimitError(source, cause, line_at(text, declared.start()))
    start = text.find(f"${name}_BEGIN")
    end = text.find(f"${name}_END", start)
    if start < 0 or end < 0:
        cause = f"the file ends without ${name}_{'BEGIN' if start < 0 else 'END'}"
        raise InputError(source, cause, line_at(text, len(text.rstrip())))
    lines = dict(islice(content_lines(text[start:end], text.count("\n", 0, start) + 1), 1, None))
    if not lines or (declared and len(lines) < int(declared[1])):
        cause = f"the list has {len(lines):,} rows" + (f", but {counter} is {int(declared[1]):,}" if declared else "")
        raise InputError(source, cause, line_at(text, end))
    return list(lines.values()), list(lines)
