"""Gmsh's format as text: version 2.2, which STEPS and NGSolve read, and 4.1. Each group is one entity."""

from collections.abc import Iterator

import numpy as np

from ...volume.model import Group, LabelledMesh
from ..meshes.polygons import POINT
from ..rows import text_rows

_ELEMENT_TYPES = {2: 2, 3: 4}


def encode(mesh: LabelledMesh) -> Iterator[bytes]:
    """With no mapping: meshio cannot read a 2.2 file that has data on more than one kind of element."""
    yield _header(mesh, "2.2")
    yield f"$Nodes\n{len(mesh.nodes)}\n".encode()
    yield from text_rows("%d " + POINT, mesh.nodes, first=1)
    yield f"$EndNodes\n$Elements\n{len(mesh.tetrahedra) + len(mesh.triangles)}\n".encode()
    for group in mesh.groups.values():
        pattern = f"%d {_ELEMENT_TYPES[group.dimension]} 2 {group.tag} {group.tag}{' %d' * (group.dimension + 1)}\n"
        yield from element_rows(pattern, mesh, group)
    yield b"$EndElements\n"


def encode_4(mesh: LabelledMesh) -> Iterator[bytes]:
    yield _header(mesh, "4.1")
    groups = sorted(mesh.groups.values(), key=lambda group: group.dimension)
    surfaces = sum(group.dimension == 2 for group in groups)
    yield f"$Entities\n0 0 {surfaces} {len(groups) - surfaces}\n".encode()
    # Each node belongs to the first entity that uses it, surfaces before volumes.
    home = np.zeros(len(mesh.nodes), np.int32)
    for number, group in reversed(list(enumerate(groups))):
        home[mesh.elements(group)] = number
    for group in groups:
        points = mesh.nodes[np.unique(mesh.elements(group))]
        box = " ".join(f"{value:.17g}" for value in (*points.min(axis=0), *points.max(axis=0)))
        yield f"{group.tag} {box} 1 {group.tag} 0\n".encode()
    yield f"$EndEntities\n$Nodes\n{len(groups)} {len(home)} 1 {len(home)}\n".encode()
    members = np.split(np.argsort(home, kind="stable"), np.cumsum(np.bincount(home, minlength=len(groups)))[:-1])
    for group, rows in zip(groups, members, strict=True):
        yield f"{group.dimension} {group.tag} 0 {len(rows)}\n".encode()
        yield from text_rows("%d\n", rows, 1)
        yield from text_rows(POINT, mesh.nodes[rows])
    count = len(mesh.tetrahedra) + len(mesh.triangles)
    yield f"$EndNodes\n$Elements\n{len(groups)} {count} 1 {count}\n".encode()
    for group in mesh.groups.values():
        yield f"{group.dimension} {group.tag} {_ELEMENT_TYPES[group.dimension]} {group.end - group.start}\n".encode()
        pattern = f"%d{' %d' * (group.dimension + 1)}\n"
        yield from element_rows(pattern, mesh, group)
    yield b"$EndElements\n"
    yield from _element_data(mesh)


def element_rows(pattern: str, mesh: LabelledMesh, group: Group) -> Iterator[bytes]:
    """Elements and their nodes, numbered from 1. Tetrahedra come first, so that their numbers follow their rows."""
    first = 1 + group.start + (len(mesh.tetrahedra) if group.dimension == 2 else 0)
    return text_rows(pattern, mesh.elements(group), shift=1, first=first)


def _header(mesh: LabelledMesh, version: str) -> bytes:
    names = "".join(f'{group.dimension} {group.tag} "{group.name}"\n' for group in mesh.groups.values())
    text = f"$MeshFormat\n{version} 0 8\n$EndMeshFormat\n$PhysicalNames\n{len(mesh.groups)}\n{names}$EndPhysicalNames\n"
    return text.encode()


def _element_data(mesh: LabelledMesh) -> Iterator[bytes]:
    """meshio wants a value for every element, so a triangle has that of the tetrahedron behind it."""
    for name, values in mesh.mapping().items():
        yield f'$ElementData\n1\n"{name}"\n1\n0\n3\n0\n1\n{len(values) + len(mesh.inner)}\n'.encode()
        pattern = "%d %d\n" if values.dtype.kind == "i" else "%d %.7g\n"
        yield from text_rows(pattern, np.r_[values, values[mesh.inner]], first=1)
        yield b"$EndElementData\n"
