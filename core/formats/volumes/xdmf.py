"""XDMF 3 as FEniCSx reads it: the grids `mesh`, `cell_tags` and `facet_tags`, with their data in the one file."""

from collections.abc import Iterator

from ...arrays import Array
from ...volume.model import LabelledMesh
from ..rows import text_rows

_SHARED_NODES = b'<xi:include xpointer="xpointer(/Xdmf/Domain/Grid[1]/Geometry)"/>\n'


def encode(mesh: LabelledMesh) -> Iterator[bytes]:
    yield b'<?xml version="1.0"?>\n<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude">\n<Domain>\n'
    yield b'<Grid Name="mesh" GridType="Uniform">\n<Geometry GeometryType="XYZ">\n'
    yield from _data(mesh.nodes)
    yield b"</Geometry>\n"
    yield from _topology(mesh.tetrahedra)
    for name, values in mesh.mapping().items():
        yield from _attribute(name, values)
    yield b"</Grid>\n"
    tagged = {"cell_tags": (mesh.tetrahedra, mesh.tags), "facet_tags": (mesh.triangles, mesh.triangle_tags)}
    for name, (elements, tags) in tagged.items():
        yield f'<Grid Name="{name}" GridType="Uniform">\n'.encode() + _SHARED_NODES
        yield _names(mesh, elements.shape[1] - 1)
        yield from _topology(elements)
        yield from _attribute(name, tags)
        if elements is mesh.triangles:
            for field, values in mesh.mapping().items():
                yield from _attribute(field, values[mesh.inner])
        yield b"</Grid>\n"
    yield b"</Domain>\n</Xdmf>\n"


def _names(mesh: LabelledMesh, dimension: int) -> bytes:
    """XDMF has no names for tags. This is how meshio keeps them."""
    groups = [group for group in mesh.groups.values() if group.dimension == dimension]
    entries = "".join(f'<map key="{group.name}" dim="{dimension}">{group.tag}</map>' for group in groups)
    return (
        f'<Information Name="names" Value="{len(groups)}"><![CDATA[<main>{entries}</main>]]></Information>\n'.encode()
    )


def _topology(elements: Array) -> Iterator[bytes]:
    count, corners = elements.shape
    kind = "Tetrahedron" if corners == 4 else "Triangle"
    yield f'<Topology TopologyType="{kind}" NumberOfElements="{count}" NodesPerElement="{corners}">\n'.encode()
    yield from _data(elements)
    yield b"</Topology>\n"


def _attribute(name: str, values: Array) -> Iterator[bytes]:
    yield f'<Attribute Name="{name}" AttributeType="Scalar" Center="Cell">\n'.encode()
    yield from _data(values[:, None])
    yield b"</Attribute>\n"


def _data(rows: Array) -> Iterator[bytes]:
    kind, pattern = ("Int", "%d") if rows.dtype.kind == "i" else ("Float", "%.17g" if rows.itemsize == 8 else "%.7g")
    about = f'Dimensions="{len(rows)} {rows.shape[1]}" NumberType="{kind}" Precision="{rows.itemsize}"'
    yield f'<DataItem {about} Format="XML">\n'.encode()
    yield from text_rows(" ".join([pattern] * rows.shape[1]) + "\n", rows)
    yield b"</DataItem>\n"
