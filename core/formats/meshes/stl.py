"""STL: written in binary, read in binary or text. It has no vertex numbers, so equal points are one vertex."""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from ...arrays import Array, chunks, unit
from ...errors import InputError
from ...mesh.model import Mesh
from ...mesh.normals import face_normals
from ..rows import Rows, joined, weld
from ..text import decode, line_at, line_blocks
from .polygons import PolygonMesh, require_count

_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_HEADER = 84


def encode(mesh: Mesh) -> Iterator[bytes]:
    yield b"dendromesh".ljust(_HEADER - 4) + len(mesh.faces).to_bytes(4, "little")
    for block in chunks(len(mesh.faces)):
        facets = np.zeros(len(mesh.faces[block]), _FACET)
        facets["corners"] = mesh.vertices.take(mesh.faces[block], axis=0)
        facets["normal"] = unit(face_normals(mesh.vertices, mesh.faces[block]))
        yield facets.tobytes()


def _declared(data: bytes) -> int:
    return int.from_bytes(data[_HEADER - 4 : _HEADER], "little")


def is_binary(data: bytes) -> bool:
    """Told by the length, since many binary files also start with "solid"."""
    return len(data) == _HEADER + _FACET.itemsize * _declared(data)


def parse(data: bytes, source: str) -> PolygonMesh:
    textual = not is_binary(data) and (
        b"\0" not in data[:1024] or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    )
    vertices, corners = weld(_text_points(data, source) if textual else _binary_points(data, source))
    return PolygonMesh(vertices, corners, np.broadcast_to(3, len(corners) // 3))


def _binary_points(data: bytes, source: str) -> Array:
    count, held = _declared(data), max(len(data) - _HEADER, 0) // _FACET.itemsize
    require_count(count, "faces", source, "byte 80")
    if held < count or len(data) < _HEADER:
        raise InputError(source, f"the file ends after {held:,} of {count:,} faces", f"byte {len(data)}")
    return np.frombuffer(data, _FACET, count, _HEADER)["corners"].reshape(-1, 3)


def _text_points(data: bytes, source: str) -> Array:
    text, parts = decode(data, source), []
    for first, block in line_blocks(text):
        rows = [row.lstrip() for row in block.lower().split("\n")]
        parts.append(Rows.after("vertex", rows, first, source).columns(np.arange(3), source))
    points = joined(parts, float, 3)
    if len(points) % 3 or not re.search("(?i)end ?solid", text[-1024:]):
        raise InputError(source, "the facets are incomplete, or endsolid is missing", line_at(text, len(text)))
    return points
