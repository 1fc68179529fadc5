"""Polygons as mesh files hold them, checked and cut into triangles."""

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Array, chunks, cross, dot, expand, offsets, perpendicular, unit
from ...errors import InputError, LimitError

MAX_ELEMENTS = 200_000_000
# Seventeen digits give a reader of doubles the very float32 that was certified; nine would only come close.
POINT = "%.17g %.17g %.17g\n"


@dataclass
class PolygonMesh:
    """A mesh as a file holds it. Polygon `p` takes the next `sizes[p]` of the vertex numbers in `corners`.

    `objects` gives the name of each run of polygons by the number of its first.
    """

    vertices: Array
    corners: Array
    sizes: Array
    attributes: dict[str, Array] = field(default_factory=dict)
    objects: dict[int, str] = field(default_factory=dict)


def require_count(count: int, name: str, source: str, place: str) -> None:
    if count > MAX_ELEMENTS:
        raise LimitError(source, f"it declares {count:,} {name}, more than the limit of {MAX_ELEMENTS:,}", place)


def vertex_numbers(values: Array) -> Array:
    """As int32, with -1 for whatever cannot number a vertex."""
    usable = (values >= 0) & (values <= np.int64(2**31 - 1)) & (values == np.floor(values))
    numbers = np.full(values.shape, -1, np.int32)
    np.copyto(numbers, values, casting="unsafe", where=usable)
    return numbers


def triangles(polygons: PolygonMesh, source: str) -> Array:
    """Check the polygons and cut them into fans, or where a fan would fold, into ears."""
    vertices, corners, sizes = polygons.vertices, polygons.corners, polygons.sizes
    if not len(sizes):
        raise InputError(source, "there are no faces")
    if not np.isfinite(vertices).all():
        raise InputError(source, "a coordinate is not finite", f"vertex {np.argwhere(~np.isfinite(vertices))[0, 0]}")
    if sizes.min() < 3:
        raise InputError(source, "it has fewer than three corners", f"face {np.argmax(sizes < 3)}")
    if corners.min() < 0 or corners.max() >= len(vertices):
        face = np.searchsorted(offsets(sizes), np.argmax((corners < 0) | (corners >= len(vertices))), "right") - 1
        raise InputError(source, f"it uses a vertex that is not among the file's {len(vertices):,}", f"face {face}")
    if sizes.max() == 3:
        return corners.reshape(-1, 3)
    polygon, rank = expand(sizes - 2)
    starts = offsets(sizes)
    first = starts[polygon]
    faces = np.column_stack([corners[first], corners[first + rank + 1], corners[first + rank + 2]])
    _turn_folded_quads(vertices, faces, np.flatnonzero((sizes[polygon] == 4) & (rank == 0)))
    many = np.flatnonzero(sizes[polygon] > 4)
    a, b, c = vertices[faces[many]].astype(float).transpose(1, 0, 2)
    with np.errstate(all="ignore"):
        normals = cross(b - a, c - a)
        total = np.zeros((len(sizes) if len(many) else 0, 3))
        np.add.at(total, polygon[many], normals)
        for folded in np.unique(polygon[many][dot(normals, total[polygon[many]]) <= 0]):
            ring = corners[starts[folded] : starts[folded + 1]]
            if (ears := _ears(vertices[ring].astype(float), unit(total[folded]))) is not None:
                faces[starts[folded] - 2 * folded :][: len(ears)] = ring[ears]
    return faces


def _turn_folded_quads(vertices: Array, faces: Array, rows: Array) -> None:
    """Cut a concave quad along its other diagonal, the one that lies inside it. `rows` are the quads' first halves."""
    for block in chunks(len(rows)):
        first = rows[block]
        quads = np.column_stack([faces[first], faces[first + 1, 2]])
        a, b, c, d = vertices[quads].astype(float).transpose(1, 0, 2)
        folded = dot(cross(b - a, c - a), cross(c - a, d - a)) <= 0
        turned = folded & (dot(cross(c - b, d - b), cross(d - b, a - b)) > 0)
        faces[first[turned]], faces[first[turned] + 1] = quads[turned][:, [1, 2, 3]], quads[turned][:, [1, 3, 0]]


def _ears(points: Array, normal: Array) -> Array | None:
    """Triangles over the corners of a concave polygon, or None if it crosses itself."""
    import shapely

    across = perpendicular(normal)
    flat = (points - points[0]) @ np.column_stack([across, cross(normal, across)])
    if not np.isfinite(flat).all() or not (outline := shapely.Polygon(flat)).is_valid:
        return None
    corner_at = {point: corner for corner, point in enumerate(map(tuple, flat.tolist()))}
    parts = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(outline)))
    ears = np.array([corner_at[x, y] for x, y in shapely.get_coordinates(parts).tolist()]).reshape(-1, 4)[:, :3]
    return ears if len(ears) == len(points) - 2 else None
