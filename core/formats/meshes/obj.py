"""Wavefront OBJ, the one format here that keeps quads."""

import re
from collections.abc import Iterator

import numpy as np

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
    vertices, corners, sizes, count = [], [], [], 0
    for first, block in line_blocks(decode(data, source).replace("\\\n", " ")):
        if "/" in block or "#" in block:
            block = re.sub(r"/\S*|#.*", "", block)
        rows = [row.lstrip() for row in block.replace("\t", " ").split("\n")]
        points, faces = (Rows.after(keyword, rows, first, source) for keyword in ("v ", "f "))
        vertices.append(points.columns(np.arange(3), source))
        numbers = faces.values - 1
        if (backwards := faces.values < 0).any():
            so_far = count + np.repeat(np.searchsorted(points.lines, faces.lines), faces.widths)
            numbers[backwards] += so_far[backwards] + 1
        corners.append(vertex_numbers(numbers))
        sizes.append(faces.widths)
        count += len(points.lines)
    return PolygonMesh(joined(vertices, float, 3), joined(corners, np.int32), joined(sizes, np.int64))
