"""The area and volume of each neurite type's part of a closed mesh."""

import numpy as np

from ..arrays import Array, chunks, components, cross, dot, norm, sum_by, take
from ..mesh.model import Mesh

_CHUNK = 1 << 14


def mesh_size(vertices: Array, faces: Array, types: Array) -> dict[int, Array]:
    """Each type's area, and the volume that it encloses once a fan closes each of its borders. They sum to the mesh's.

    A face has the highest type among its vertices.
    """
    codes = np.unique(types[np.r_[0, np.flatnonzero(types[1:] != types[:-1]) + 1]])
    kinds, origin = np.searchsorted(codes, types).astype(np.min_scalar_type(len(codes))), vertices[0].astype(float)
    sizes, mixed = np.zeros((len(codes), 2)), []
    for rows in chunks(len(faces), _CHUNK):
        corners = faces[rows].T.astype(np.int64, order="C")
        a, b, c = take(vertices, corners).astype(float)
        own = kinds.take(corners)
        kind, normal = own.max(axis=0), cross(b - a, c - a)
        sizes[:, 0] += np.bincount(kind, norm(normal), len(codes)) / 2
        sizes[:, 1] += np.bincount(kind, dot(a - origin, normal), len(codes)) / 6
        mixed.append(corners.T[own.min(axis=0) < kind])
    sizes[:, 1] += _fans(vertices, np.vstack(mixed), kinds, origin, len(codes))
    return dict(zip(codes.tolist(), sizes, strict=True))


def total_size(mesh: Mesh) -> Array:
    """The area and the volume of a closed mesh with a mapping."""
    assert mesh.neurite_type is not None
    return sum(mesh_size(mesh.vertices, mesh.faces, mesh.neurite_type).values(), np.zeros(2))


def _fans(vertices: Array, mixed: Array, kinds: Array, origin: Array, count: int) -> Array:
    """What the fans add to each type. A border runs along the edges of `mixed` faces that have a lower type."""
    start, end = mixed.ravel(), mixed[:, [1, 2, 0]].ravel()
    inner, outer = np.repeat(kinds[mixed].max(axis=1), 3), np.maximum(kinds[start], kinds[end])
    start, end, inner, outer = (values[outer < inner] for values in (start, end, inner, outer))
    if not len(start):
        return np.zeros(count)
    used, local = np.unique(np.r_[start, end], return_inverse=True)
    loop = components(len(used), local[: len(start)], local[len(start) :])[local[: len(start)]]
    a, b = vertices[start] - origin, vertices[end] - origin
    hubs = sum_by(loop, a + b, loop.max() + 1) / (2 * np.bincount(loop))[:, None]
    volumes = dot(hubs[loop], cross(a, b)) / 6
    return np.bincount(outer, volumes, count) - np.bincount(inner, volumes, count)
