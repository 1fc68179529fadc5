"""Per-face geometry, a cache-sized chunk at a time. Vectors here have x, y and z along their first axis."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, take
from .predicates import normal_signs

CHUNK = 1 << 13


def chunks(count: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK) for start in range(0, count, CHUNK))


def corners(values: Array, faces: Array) -> Array:
    """Per-vertex vectors at the faces' corners, as float64 indexed by corner, axis and face."""
    return np.ascontiguousarray(take(values, faces.T).transpose(0, 2, 1), float)


def inner(a: Array, b: Array) -> Array:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def outer(a: Array, b: Array) -> Array:
    return np.stack([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def face_boxes(vertices: Array, faces: Array) -> tuple[Array, Array]:
    low, high = np.empty((2, len(faces), 3), vertices.dtype)
    for rows in chunks(len(faces)):
        a, b, c = take(vertices, faces[rows].T)
        low[rows], high[rows] = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    return low, high


def has_no_area(vertices: Array, faces: Array) -> Array:
    """Exactly which faces have their corners on one line."""
    flat = np.zeros(len(faces), bool)
    for rows in chunks(len(faces)):
        a, b, c = corners(vertices, faces[rows])
        u, v = b - a, c - a
        normal = outer(u, v)
        unsure = np.flatnonzero(~(inner(normal, normal) > 1e-24 * inner(u, u) * inner(v, v)))
        if len(unsure):
            flat[rows.start + unsure] = ~normal_signs(a.T[unsure], b.T[unsure], c.T[unsure]).any(axis=1)
    return flat


def signed_volumes(vertices: Array, faces: Array, piece: Array, count: int) -> Array:
    """The volume that each closed piece encloses, given each vertex's piece. It is negative if wound inward."""
    # Measuring from a point of the piece itself keeps small, far-off pieces accurate.
    anchor = np.zeros(count, np.int64)
    anchor[piece[faces[:, 0]]] = faces[:, 0]
    volumes = np.zeros(count)
    for rows in chunks(len(faces)):
        owner = piece[faces[rows, 0]]
        a, b, c = corners(vertices, faces[rows]) - take(vertices, anchor[owner]).T
        np.add.at(volumes, owner, inner(a, outer(b, c)) / 6)
    return volumes
