"""The normals of faces and of vertices."""

from typing import Literal

import numpy as np

from ..arrays import Array, chunks, cross, cross_columns, dot_columns, take
from .triangles import corners


def face_normals(vertices: Array, faces: Array) -> Array:
    """For `faces` (n, 3) on `vertices` (v, 3), in double precision. Each is as long as twice its face's area."""
    a, b, c = take(vertices, faces.T).astype(float, copy=False)
    return cross(b - a, c - a)


def vertex_normals(
    vertices: Array, faces: Array, weight: Literal["equal", "area", "angle"] = "equal", dtype: type = float
) -> Array:
    """The unit mean (v, 3) of the normals of the `faces` (n, 3) at each of the `vertices` (v, 3).

    Each face counts the same, by its area, or by its angle at the vertex, which long triangles cannot tip. The faces
    must be wound alike, but need not be closed. A vertex whose faces cancel, or have no area, gets zero.
    """
    total: Array = np.zeros((3, len(vertices)), dtype)
    for rows in chunks(len(faces)):
        points = corners(vertices, faces[rows])
        normal = cross_columns(points[1] - points[0], points[2] - points[0])
        twice_area = np.sqrt(dot_columns(normal, normal))
        if weight != "area":
            normal /= twice_area + 1e-300
        terms: Array = np.tile(normal.astype(dtype, copy=False), 3)
        if weight == "angle":
            ahead, behind = (np.hstack(list(np.roll(points, turn, axis=0) - points)) for turn in (-1, 1))
            terms *= np.arctan2(np.tile(twice_area, 3), dot_columns(ahead, behind))
        at = faces[rows].T.ravel()
        for axis in range(3):
            np.add.at(total[axis], at, terms[axis])
    # In double precision, since the square of a small area is lost in single.
    length = np.sqrt(np.einsum("ij,ij->j", total, total, dtype=float))
    total /= length + 1e-300
    return total.T.copy()
