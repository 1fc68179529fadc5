"""Per-face geometry, a cache-sized chunk at a time. Vectors here have x, y and z along their first axis."""

import numpy as np

from ..arrays import Array, chunks, cross_columns, dot_columns, norm, take
from .predicates import normal_signs


def corners(values: Array, faces: Array) -> Array:
    """Per-vertex vectors at the faces' corners, as float64 indexed by corner, axis and face."""
    return np.ascontiguousarray(take(values, faces.T).transpose(0, 2, 1), float)


def side_lengths(vertices: Array, faces: Array) -> Array:
    """From each corner to the next, (n, 3)."""
    return norm(take(vertices, faces[:, [1, 2, 0]]) - take(vertices, faces))


def has_no_area(vertices: Array, faces: Array) -> Array:
    """Exactly which faces have their corners on one line."""
    flat = np.zeros(len(faces), bool)
    for rows in chunks(len(faces)):
        a, b, c = corners(vertices, faces[rows])
        u, v = b - a, c - a
        normal = cross_columns(u, v)
        unsure = np.flatnonzero(~(dot_columns(normal, normal) > 1e-24 * dot_columns(u, u) * dot_columns(v, v)))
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
        np.add.at(volumes, owner, dot_columns(a, cross_columns(b, c)) / 6)
    return volumes
