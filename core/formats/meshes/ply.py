"""PLY: written in binary with each vertex's place in the tracing, read in text or either byte order."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, chunks, expand
from ...errors import InputError
from ...mesh.model import PER_VERTEX, Mesh
from ..rows import RowReader, joined
from ..text import decode, quoted
from .polygons import PolygonMesh, require_count, vertex_numbers

_CODES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_CODES |= {"float": "f4", "double": "f8"}
_CODES |= {np.dtype(code).name: code for code in (*_CODES.values(), "i8", "u8")}
_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_STAMP = "comment dendromesh format_version 1"

# A property's values, and for a list the size of each row's.
Column = tuple[Array, Array | None]


def encode(mesh: Mesh) -> Iterator[bytes]:
    columns = [(axis, "float", values) for axis, values in zip("xyz", mesh.vertices.T, strict=True)]
    for name, kind in ("segment", "int"), ("along", "float"), ("neurite_type", "int"):
        if (values := getattr(mesh, name)) is not None:
            columns.append((name, kind, values))
    if mesh.segment is not None and mesh.morphology is not None:
        ids = mesh.morphology.ids
        columns.append(("sample", "int" if np.abs(ids).max() < 2**31 else "double", ids[mesh.segment]))
    if mesh.spine is not None and mesh.spine_part is not None:
        columns += [("spine", "int", mesh.spine), ("spine_part", "uchar", mesh.spine_part)]
    if mesh.cut is not None:
        columns.append(("cut", "int", mesh.cut))
    header = ["ply", "format binary_little_endian 1.0", _STAMP]
    header += [f"element vertex {len(mesh.vertices)}", *(f"property {kind} {name}" for name, kind, _ in columns)]
    header += [f"element face {len(mesh.faces)}", "property list uchar int vertex_indices", "end_header\n"]
    yield "\n".join(header).encode()
    for block in chunks(len(mesh.vertices)):
        rows = np.empty(len(mesh.vertices[block]), [(name, "<" + _CODES[kind]) for name, kind, _ in columns])
        for name, _, values in columns:
            rows[name] = values[block]
        yield rows.tobytes()
    for block in chunks(len(mesh.faces)):
        rows = np.empty(len(mesh.faces[block]), [("size", "u1"), ("corners", "<i4", 3)])
        rows["size"], rows["corners"] = 3, mesh.faces[block]
        yield rows.tobytes()


@dataclass
class _Element:
    """`properties` gives each one's type, and for a list the type of its size."""

    name: str
    count: int
    properties: dict[str, tuple[np.dtype, np.dtype | None]] = field(default_factory=dict)


def parse(data: bytes, source: str) -> PolygonMesh:
    end = re.search(rb"(?<=[\r\n])[ \t]*end_header[ \t]*(\r\n|\n|\r)", data[: 1 << 20])
    if not end:
        raise InputError(source, "the PLY header has no end_header", "header")
    # As bytes, since text would also end a line at some letters of a UTF-8 comment.
    header = [line.decode("latin-1") for line in data[: end.start()].splitlines()]
    binary, elements = _header(header, source)
    position, found = end.end(), {}
    reader = None if binary else RowReader(decode(data[position:], source), source, len(header) + 2)
    for element in elements:
        if reader:
            found[element.name] = _text_element(reader, element, source)
        else:
            found[element.name], position = _binary_element(data, position, element, source)
        if {"vertex", "face"} <= found.keys():
            break
    vertex = {name: values for name, (values, sizes) in found.get("vertex", {}).items() if sizes is None}
    if not set("xyz") <= vertex.keys():
        raise InputError(source, "the vertices need the properties x, y and z", "header")
    face = found.get("face", {})
    corners, sizes = face.get("vertex_indices") or face.get("vertex_index") or (np.empty(0), None)
    if sizes is None:
        raise InputError(source, "there are no faces", "header")
    attributes = {name: vertex[name].copy() for name in PER_VERTEX if name in vertex and _STAMP in header}
    if corners.dtype != np.int32:
        corners = vertex_numbers(corners)
    return PolygonMesh(np.column_stack([vertex[axis] for axis in "xyz"]), corners, sizes, attributes)


def _header(lines: list[str], source: str) -> tuple[bool, list[_Element]]:
    order, elements = "", []
    for number, line in enumerate(lines[1:], 2):
        match line.split():
            case ["format", name, _] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count] if order and count.isdecimal() and len(count) < 100:
                require_count(int(count), f"of element {quoted(name)}", source, f"line {number}")
                elements.append(_Element(name, int(count)))
            case ["property", kind, name] if elements and kind in _CODES:
                elements[-1].properties[name] = np.dtype(order + _CODES[kind]), None
            case ["property", "list", size, kind, name] if elements and kind in _CODES and size in _CODES:
                elements[-1].properties[name] = np.dtype(order + _CODES[kind]), np.dtype(order + _CODES[size])
            case ["format" | "element" | "property", *_]:
                raise InputError(source, f"{quoted(line)} is not a valid PLY header line", f"line {number}")
    return order != "=", elements


def _text_element(reader: RowReader, element: _Element, source: str) -> dict[str, Column]:
    values: dict[str, list[Array]] = {name: [] for name in element.properties}
    sizes: dict[str, list[Array]] = {name: [] for name in element.properties}
    for rows in reader.numbers(element.count, f"rows of {quoted(element.name)}"):
        column = np.zeros_like(rows.widths)
        for name, (kind, size_kind) in element.properties.items():
            if size_kind is None:
                items = rows.columns(column[:, None], source)[:, 0]
            else:
                items, counts = rows.lists(column, source)
                sizes[name].append(counts)
                column = column + counts
            values[name].append(items.astype(kind) if kind.kind == "f" else items)
            column = column + 1
    return {
        name: (joined(values[name], float), None if size_kind is None else joined(sizes[name], np.int64))
        for name, (_, size_kind) in element.properties.items()
    }


def _binary_element(data: bytes, start: int, element: _Element, source: str) -> tuple[dict[str, Column], int]:
    """The element's columns, and where it ends."""
    cut_short = InputError(source, f"the file ends inside element {quoted(element.name)}", f"byte {len(data)}")
    least = sum((kind if size is None else size).itemsize for kind, size in element.properties.values())
    if start + least * element.count > len(data):
        raise cut_short
    if not least * element.count:
        return {}, start
    places, end = _walk(data, start, element, 1)
    stride = end - start
    if start + stride * element.count <= len(data) and (columns := _even_rows(data, element, places[0], stride)):
        return columns, start + stride * element.count
    places, end = _walk(data, start, element, element.count)
    if end > len(data):
        raise cut_short
    columns = {}
    for (name, (kind, size_kind)), (at, sizes) in zip(
        element.properties.items(), places.transpose(1, 2, 0), strict=True
    ):
        row, rank = expand(sizes)
        at_every_byte: Array = np.ndarray(max(len(data) - kind.itemsize + 1, 0), kind, data, 0, (1,))
        columns[name] = at_every_byte[at[row] + rank * kind.itemsize], None if size_kind is None else sizes
    return columns, end


def _even_rows(data: bytes, element: _Element, first: Array, stride: int) -> dict[str, Column]:
    """The columns if every row is laid out like the first, as nearly all files are; else nothing."""
    columns: dict[str, Column] = {}
    for (name, (kind, size_kind)), (at, size) in zip(element.properties.items(), first.tolist(), strict=True):
        sizes: Array | None = None
        if size_kind is not None:
            if (np.ndarray(element.count, size_kind, data, at - size_kind.itemsize, (stride,)) != size).any():
                return {}
            sizes = np.broadcast_to(size, element.count)
        columns[name] = np.ndarray((element.count, size), kind, data, at, (stride, kind.itemsize)).reshape(-1), sizes
    return columns


def _walk(data: bytes, position: int, element: _Element, count: int) -> tuple[Array, int]:
    """The offset and size of each property in the first rows, and where they end. Stops at the end of the data."""
    layout = [
        (kind.itemsize, 0 if size is None else size.itemsize, size is not None and size.str[0] == ">")
        for kind, size in element.properties.values()
    ]
    places = array("q")
    for _ in range(count):
        for item_bytes, size_bytes, big in layout:
            head = data[position : position + size_bytes]
            size = min(int.from_bytes(head, "big" if big else "little"), len(data)) if size_bytes else 1
            places.extend((position + size_bytes, size))
            position += size_bytes + size * item_bytes
        if position > len(data):
            break
    return np.frombuffer(places, np.int64).reshape(-1, len(layout), 2), position
