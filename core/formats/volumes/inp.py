"""Abaqus input, with a set for each group. It has no place for the mapping."""

from collections.abc import Iterator

from ...volume.model import LabelledMesh
from ..rows import text_rows
from .msh import element_rows

_ELEMENT_TYPES = {2: "STRI3", 3: "C3D4"}


def encode(mesh: LabelledMesh) -> Iterator[bytes]:
    yield b"*HEADING\ndendromesh\n*NODE\n"
    yield from text_rows("%d, %.17g, %.17g, %.17g\n", mesh.nodes, first=1)
    for group in mesh.groups.values():
        yield f"*ELEMENT, TYPE={_ELEMENT_TYPES[group.dimension]}, ELSET={group.name}\n".encode()
        pattern = f"%d{', %d' * (group.dimension + 1)}\n"
        yield from element_rows(pattern, mesh, group)
