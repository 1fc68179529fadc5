"""VTK's unstructured grid, for ParaView. Its field data give each group's tag and dimension, by name."""

import base64
from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...volume.model import LabelledMesh

_TRIANGLE, _TETRAHEDRON = 5, 10
# A multiple of three, so that stretches of base64 join with no padding between them.
_BYTES_AT_ONCE = 3 << 20


def encode(mesh: LabelledMesh) -> Iterator[bytes]:
    counts = len(mesh.tetrahedra), len(mesh.triangles)
    yield b'<?xml version="1.0"?>\n'
    yield b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
    yield b"<UnstructuredGrid>\n<FieldData>\n"
    for group in mesh.groups.values():
        yield from _array(group.name, np.array([group.tag, group.dimension], np.int32), ' NumberOfTuples="2"')
    yield f'</FieldData>\n<Piece NumberOfPoints="{len(mesh.nodes)}" NumberOfCells="{sum(counts)}">\n<Points>\n'.encode()
    yield from _array("Points", mesh.nodes, ' NumberOfComponents="3"')
    yield b"</Points>\n<Cells>\n"
    yield from _array("connectivity", np.r_[mesh.tetrahedra.ravel(), mesh.triangles.ravel()])
    yield from _array("offsets", np.cumsum(np.repeat([4, 3], counts), dtype=np.int32))
    yield from _array("types", np.repeat(np.array([_TETRAHEDRON, _TRIANGLE], np.uint8), counts))
    yield b'</Cells>\n<CellData Scalars="tag">\n'
    yield from _array("tag", np.r_[mesh.tags, mesh.triangle_tags])
    for name, values in mesh.mapping().items():
        yield from _array(name, np.r_[values, values[mesh.inner]])
    yield b"</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n"


def _array(name: str, values: Array, more: str = "") -> Iterator[bytes]:
    kind = {"i": "Int", "u": "UInt", "f": "Float"}[values.dtype.kind]
    yield f'<DataArray type="{kind}{8 * values.itemsize}" Name="{name}"{more} format="binary">\n'.encode()
    data = memoryview(values.nbytes.to_bytes(8, "little") + values.astype(values.dtype.newbyteorder("<")).tobytes())
    for start in range(0, len(data), _BYTES_AT_ONCE):
        yield base64.b64encode(data[start : start + _BYTES_AT_ONCE])
    yield b"\n</DataArray>\n"
