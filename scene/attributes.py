"""Arrays to and from Blender's mesh data, in bulk."""

import zlib
from typing import Any

import numpy as np

from ..core.arrays import Array

_LAYOUTS = {
    "BOOLEAN": ("value", np.bool_, ()),
    "INT": ("value", np.int32, ()),
    "FLOAT": ("value", np.float32, ()),
    "FLOAT_VECTOR": ("vector", np.float32, (3,)),
    "FLOAT_COLOR": ("color", np.float32, (4,)),
}


def write_attribute(data: Any, name: str, values: Array, domain: str = "POINT") -> None:
    """Set an attribute of mesh data. Its type follows the array: bool, int, float, 3 floats or RGBA."""
    if values.ndim > 1:
        kind = {3: "FLOAT_VECTOR", 4: "FLOAT_COLOR"}[values.shape[1]]
    else:
        kind = {"b": "BOOLEAN", "f": "FLOAT"}.get(values.dtype.kind, "INT")
    attribute = data.attributes.get(name)
    if attribute and (attribute.data_type, attribute.domain) != (kind, domain):
        data.attributes.remove(attribute)
        attribute = None
    attribute = attribute or data.attributes.new(name, kind, domain)
    field, dtype, _ = _LAYOUTS[kind]
    attribute.data.foreach_set(field, np.ascontiguousarray(values, dtype).ravel())


def read_attribute(data: Any, name: str) -> Array | None:
    attribute = data.attributes.get(name)
    if attribute is None or attribute.data_type not in _LAYOUTS:
        return None
    return _column(attribute.data, *_LAYOUTS[attribute.data_type])


def _column(items: Any, field: str, dtype: Any, shape: tuple[int, ...] = ()) -> Array:
    values = np.empty((len(items), *shape), dtype)
    items.foreach_get(field, values.ravel())
    return values


def read_triangles(data: Any, keep_quads: bool) -> tuple[Array, Array, int]:
    """Our own quads split the way they were certified. Every other face splits the way Blender draws it."""
    data.calc_loop_triangles()
    faces = _column(data.loop_triangles, "vertices", np.int32, (3,))
    polygons = _column(data.loop_triangle_polygons, "value", np.int32)
    is_quad = np.bincount(polygons) == 2
    if not keep_quads or not is_quad.any():
        return faces, polygons, 0
    starts = _column(data.polygons, "loop_start", np.int32)[is_quad]
    halves = _corners(data)[starts[:, None] + [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    others = ~is_quad[polygons]
    polygons = np.concatenate([np.repeat(np.flatnonzero(is_quad), 2), polygons[others]])
    return np.concatenate([halves, faces[others]]), polygons, len(starts)


def read_positions(data: Any) -> Array:
    """Attributes are read much faster than vertices and loops, but not in Edit Mode."""
    fast = None if data.is_editmode else read_attribute(data, "position")
    return _column(data.vertices, "co", np.float32, (3,)) if fast is None else fast


def _corners(data: Any) -> Array:
    fast = None if data.is_editmode else read_attribute(data, ".corner_vert")
    return _column(data.loops, "vertex_index", np.int32) if fast is None else fast


def geometry_checksum(data: Any) -> int:
    return zlib.crc32(_corners(data).tobytes(), zlib.crc32(read_positions(data).tobytes(), len(data.polygons)))


def select_faces(obj: Any, polygons: Array) -> None:
    """Select these faces alone, as Edit Mode will show them. The object must be in Object Mode."""
    data = obj.data
    chosen = np.zeros(len(data.polygons), bool)
    chosen[polygons] = True
    corners = np.repeat(chosen, _column(data.polygons, "loop_total", np.int32))
    for items, index in ((data.vertices, "vertex_index"), (data.edges, "edge_index")):
        used = np.zeros(len(items), bool)
        used[_column(data.loops, index, np.int32)[corners]] = True
        items.foreach_set("select", used)
    data.polygons.foreach_set("select", chosen)
    data.update()
