"""A circuit as a table: one row a cell, with its file, position and rotation."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ...errors import InputError, LimitError
from ..table import Table
from ..text import quoted, read_text
from .placements import MAX_CELLS, POSITION, SONATA_ANGLES, Attributes, Listing, Placement, euler_rotation

ANGLES, QUATERNION = ("rx", "ry", "rz"), ("qw", "qx", "qy", "qz")
_OPTIONAL = ("name", "node_id", *ANGLES, *QUATERNION, *SONATA_ANGLES)
_SPELLINGS = {
    **dict.fromkeys(("morphology", "path", "filename", "file_name", "swc"), "file"),
    **{f"{word}_{axis}": axis for word in ("pos", "position") for axis in "xyz"},
    **{f"{word}_{axis}": f"r{axis}" for word in ("rot", "rotation") for axis in "xyz"},
    **{f"orientation_{part}": f"q{part}" for part in "wxyz"},
}


def read_circuit_csv(path: Path, node_ids: Collection[int] | None) -> Listing:
    table = Table(read_text(path), str(path))
    if not table.rows:
        raise InputError(path, "it lists no cells")
    if len(table.rows) > MAX_CELLS + 1:
        raise LimitError(path, f"it lists more than the limit of {MAX_CELLS:,} cells")
    first, listing = _name_columns(table), Listing([path.parent, path.parent / "morphologies"])
    for row in range(first, len(table.rows)):
        try:
            placement = _placement(Attributes(table.record(row), table.source, f"line {table.lines[row]}"), row - first)
        except InputError as error:
            listing.problems.append(str(error))
            continue
        if node_ids is None or placement.node_id in node_ids:
            listing.placements.append(placement)
    return listing


def _name_columns(table: Table) -> int:
    """Give the table our names for its columns. Returns its first row of a cell, which is 0 if it has no header."""
    names = table.names = [_SPELLINGS.get(word, word) for word in table.names]
    if "file" not in names and "x" not in names and len(names) >= 4:
        table.names = ["file", *POSITION, *(QUATERNION if len(names) == 8 and names[7] else ANGLES)]
        return 0
    table.require(("file", *POSITION), _OPTIONAL)
    for name in names:
        if name not in _OPTIONAL and re.match("rot|orient|angle|quat|euler", name):
            advice = "give rx, ry, rz in degrees, or qw, qx, qy, qz"
            raise table.fault(f"the column {quoted(name)} is not understood; {advice}")
    if 0 < len(set(QUATERNION) & set(names)) < 4:
        raise table.fault("a quaternion needs all of the columns qw, qx, qy and qz")
    return 1


def _placement(cell: Attributes, rank: int) -> Placement:
    if "file" not in cell.given:
        raise cell.fault("file is empty")
    if sum(map(cell.has_any, (ANGLES, QUATERNION, SONATA_ANGLES))) > 1:
        raise cell.fault("the rotation is given in more than one way")
    position, rotation = cell.position(), cell.rotation(QUATERNION)
    if cell.has_any(ANGLES):
        rotation = euler_rotation(np.radians(cell.numbers(ANGLES, 0)).tolist(), "xyz")
    (node_id,) = cell.numbers(["node_id"], rank)
    if node_id % 1 or not 0 <= node_id < 2**31:
        raise cell.fault(f"node_id must be a whole number from 0 to {2**31 - 1}, not {node_id:g}")
    name = cell.given.get("name", "")
    return Placement(cell.given["file"], int(node_id), "", position, rotation, cell.place, name=name)
