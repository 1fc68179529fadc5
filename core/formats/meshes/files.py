"""Write a mesh in the format that its extension names, and read one in the format that its content shows."""

import re
from os import PathLike, fspath
from pathlib import Path
from types import ModuleType

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...mesh.model import Mesh
from ...names import tracing_name
from ..output import atomic, format_named
from ..text import read_bytes
from . import glb, obj, off, ply, stl, threemf
from .polygons import triangles

FORMATS = {"ply": ply, "obj": obj, "stl": stl, "off": off, "glb": glb, "3mf": threemf}
MAX_MESH_BYTES = 8 * 2**30


def mesh_format(path: str | PathLike[str]) -> str:
    return format_named(path, FORMATS)


def write_mesh(mesh: Mesh, path: str | PathLike[str]) -> None:
    """Write the file whole or not at all."""
    encode = FORMATS[mesh_format(path)].encode
    if not len(mesh.faces):
        raise InputError(path, "cannot be written: the mesh has no faces")
    with atomic(path) as file:
        file.writelines(encode(mesh))


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """Read PLY, OBJ, STL or OFF from any tool, with polygons cut into triangles.

    Coordinates that float32 cannot hold stay float64, since rounding them could make or hide a fault.
    Our own PLY also gives `segment`, `along`, `neurite_type`, and any `spine`, `spine_part` and `cut`.
    """
    return read_objects(path)[0]


def read_objects(path: str | PathLike[str]) -> tuple[Mesh, list[str], Array]:
    """`read_mesh`; and where an OBJ file names objects, their names and each face's row among those."""
    source = fspath(path)
    data = read_bytes(source, MAX_MESH_BYTES)
    with np.errstate(all="ignore"):
        polygons = _format_of(data, source).parse(data, source)
        del data
        mesh = Mesh(polygons.vertices, triangles(polygons, source))
        if not np.array_equal(mesh.vertices, polygons.vertices):
            mesh.vertices = np.ascontiguousarray(polygons.vertices, float)
        for name, values in polygons.attributes.items():
            setattr(mesh, name, values.astype(np.float32 if name == "along" else np.int32))
    if not polygons.objects:
        return mesh, [], np.empty(0, np.int64)
    runs = {0: tracing_name(source)} | polygons.objects
    rows = {name: row for row, name in enumerate(dict.fromkeys(runs.values()))}
    of_polygon = np.repeat([rows[name] for name in runs.values()], np.diff([*runs, len(polygons.sizes)]))
    return mesh, list(rows), of_polygon.repeat(polygons.sizes - 2)


def _format_of(data: bytes, source: str) -> ModuleType:
    head = data[: 1 << 16].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").replace(b"\r", b"\n")
    if stl.is_binary(data) or head[:5].lower() == b"solid":
        return stl
    if re.match(rb"(?i)ply\s", head):
        return ply
    if re.search(rb"(?m)^[ \t]*(ST)?C?N?OFF", head):
        return off
    if re.search(rb"(?m)^[ \t]*v[ \t]+[-+.\d]", head):
        return obj
    name = Path(source.lower().removesuffix(".gz")).suffix[1:]
    if name in ("stl", "obj", "off") and not head.startswith(b"glTF"):
        return FORMATS[name]
    raise InputError(source, "this is not a PLY, OBJ, STL or OFF mesh", "byte 0")
