"""A circuit as a table: one row a cell, with its file, position and rotation."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from ...errors import InputError, LimitError
from ..table import column_names, data_lines, number, plain, separator_of, split_row
from ..text import quoted, read_text
from .placements import MAX_CELLS, Listing, Placement, euler_rotation, quaternion_rotation

POSITION, ANGLES, QUATERNION = ("x", "y", "z"), ("rx", "ry", "rz"), ("qw", "qx", "qy", "qz")
SONATA_ANGLES = tuple(f"rotation_angle_{axis}axis" for axis in "xyz")
_KNOWN = ("file", "name", "node_id", *POSITION, *ANGLES, *QUATERNION, *SONATA_ANGLES)
_SPELLINGS = {
    **dict.fromkeys(("morphology", "path", "filename", "file_name", "swc"), "file"),
    **{f"{word}_{axis}": axis for word in ("pos", "position") for axis in "xyz"},
    **{f"{word}_{axis}": f"r{axis}" for word in ("rot", "rotation") for axis in "xyz"},
    **{f"orientation_{part}": f"q{part}" for part in "wxyz"},
}


def read_circuit_csv(path: Path, node_ids: Collection[int] | None) -> Listing:
    lines = data_lines(read_text(path))
    if not lines:
        raise InputError(path, "it lists no cells")
    if len(lines) > MAX_CELLS + 1:
        raise LimitError(path, f"it lists more than the limit of {MAX_CELLS:,} cells")
    separator = separator_of(lines[0][1])
    columns, has_header = _columns(split_row(lines[0][1], separator), path, lines[0][0])
    listing = Listing([path.parent, path.parent / "morphologies"])
    for row, (count, line) in enumerate(lines[1:] if has_header else lines):
        try:
            placement = _placement(columns, split_row(line, separator), row, str(path), count)
        except InputError as error:
            listing.problems.append(str(error))
            continue
        if node_ids is None or placement.node_id in node_ids:
            listing.placements.append(placement)
    return listing


def _columns(first: list[str], path: Path, line: int) -> tuple[list[str], bool]:
    """The columns' names, and whether the first row gave them."""
    names = [_SPELLINGS.get(word, word) for word in column_names(first)]
    if "file" not in names and "x" not in names and len(first) >= 4:
        return ["file", *POSITION, *(QUATERNION if len(first) == 8 and first[7] else ANGLES)], False

    def refusal(cause: str) -> InputError:
        return InputError(path, cause, f"line {line}")

    if missing := [name for name in ("file", *POSITION) if name not in names]:
        raise refusal(f"the header lacks {', '.join(missing)}; a circuit needs the columns file, x, y and z")
    for name in names:
        if name in _KNOWN and names.count(name) > 1:
            raise refusal(f"the header has the column {name} twice")
        if name not in _KNOWN and re.match("rot|orient|angle|quat|euler", name):
            raise refusal(f"the column {quoted(name)} is not understood; give rx, ry, rz in degrees, or qw, qx, qy, qz")
    if 0 < len(set(QUATERNION) & set(names)) < 4:
        raise refusal("a quaternion needs all of the columns qw, qx, qy and qz")
    return names, True


def _placement(columns: list[str], fields: list[str], row: int, source: str, line: int) -> Placement:
    place = f"line {line}"
    if any(fields[len(columns) :]):
        raise InputError(source, f"the row has {len(fields)} columns, not {len(columns)}", place)
    given = {name: field for name, field in zip(columns, fields, strict=False) if field}
    if "file" not in given:
        raise InputError(source, "file is empty", place)

    def numbers(names: tuple[str, ...], default: str = "") -> list[float]:
        return [number(plain(given.get(name, default)), name, source, line) for name in names]

    position = np.array(numbers(POSITION))
    if sum(any(name in given for name in kind) for kind in (ANGLES, QUATERNION, SONATA_ANGLES)) > 1:
        raise InputError(source, "the rotation is given in more than one way", place)
    if any(name in given for name in QUATERNION):
        if not any(numbers(QUATERNION)):
            raise InputError(source, "the quaternion is zero", place)
        rotation = quaternion_rotation(numbers(QUATERNION))
    elif any(name in given for name in SONATA_ANGLES):
        rotation = euler_rotation(numbers(SONATA_ANGLES, "0"), "zyx")
    else:
        rotation = euler_rotation(np.radians(numbers(ANGLES, "0")).tolist(), "xyz")
    (node_id,) = numbers(("node_id",), str(row))
    if node_id % 1 or not 0 <= node_id < 2**31:
        raise InputError(source, f"node_id must be a whole number from 0 to {2**31 - 1}, not {node_id:g}", place)
    placement = Placement(given["file"], int(node_id), "", position, rotation, place, name=given.get("name", ""))
    return placement.checked(source)
