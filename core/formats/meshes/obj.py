"""Wavefront OBJ, the one format here that keeps quads."""

import re
from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...mesh.model import Mesh
from ..rows import Rows, joined, text_rows
from ..text import decode, line_blocks
from .polygons import POINT, PolygonMesh, vertex_numbers


def encode(mesh: Mesh) -> Iterator[bytes]:
    yield b"# dendromesh\n"
    yield from text_rows("v " + POINT, mesh.vertices)
    yield from text_rows("f %d %d %d %d\n", mesh.quads, shift=1)
    yield from text_rows("f %d %d %d\n", mesh.faces[2 * mesh.quad_count :], shift=1)


def parse(data: bytes, source: str) -> PolygonMesh:
    vertices, corners, sizes, count = [], [], list[Array](), 0
    named: dict[str, dict[int, str]] = {"o": {}, "g": {}}
    for first, block in line_blocks(decode(data, source).replace("\\\n", " ")):
        starts = _names(block, first) if re.search(r"(?m)^[ \t]*[og][ \t]", block) else []
        if "/" in block or "#" in block:
            block = re.sub(r"/\S*|#.*", "", block)
        rows = [row.lstrip() for row in block.replace("\t", " ").split("\n")]
        points, faces = (Rows.after(keyword, rows, first, source) for keyword in ("v ", "f "))
        vertices.append(points.columns(np.arange(3), source))
        for line, keyword, name in starts:
            named[keyword][sum(map(len, sizes)) + int(np.searchsorted(faces.lines, line))] = name
        numbers = faces.values - 1
        if (backwards := faces.values < 0).any():
            so_far = count + np.repeat(np.searchsorted(points.lines, faces.lines), faces.widths)
            numbers[backwards] += so_far[backwards] + 1
        corners.append(vertex_numbers(numbers))
        sizes.append(faces.widths)
        count += len(points.lines)
    arrays = joined(vertices, float, 3), joined(corners, np.int32), joined(sizes, np.int64)
    # Some programs write each object as a group.
    return PolygonMesh(*arrays, objects=named["o"] or named["g"])


def _names(block: str, first_line: int) -> list[tuple[int, str, str]]:
    """The line, the keyword and the name of each object and group."""
    rows = ((line, row.split(None, 1)) for line, row in enumerate(block.split("\n"), first_line))
    return [(line, words[0], words[1].strip()) for line, words in rows if len(words) > 1 and words[0] in ("o", "g")]
