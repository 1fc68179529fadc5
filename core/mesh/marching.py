"""Marching tetrahedra: the surface on which a scalar field is 0."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross, distinct, dot, offsets, take
from .lattice import Lattice

# As a share of an edge. Keeping clear of the nodes keeps the triangles apart when they are rounded to 32 bits.
_CLEARANCE = 0.12
# An edge to a node that has no value is cut at this share.
_UNKNOWN_SHARE = 0.4


class Isosurface(NamedTuple):
    """Each vertex lies on an edge between two nodes: the one `inside`, and of both the `nearer`.

    `merge_clusters(vertices, faces, nearer)` leaves about a quarter of the faces, and few slivers.
    """

    vertices: Array
    faces: Array
    inside: Array
    nearer: Array


def isosurface(field: Callable[[Array], Array], lattice: Lattice) -> Isosurface:
    """The closed surface of all that is inside a `field`, and within the reach of the lattice's balls.

    The field gives a value (n,) for points (n, 3), which is negative inside. It is asked once. No ball
    reaches the lattice's hull, so the surface is closed whatever the field.
    """
    height, reached = np.full(len(lattice.points), np.nan), lattice.ball >= 0
    height[reached] = field(lattice.points[reached])
    return march(lattice.points, lattice.tetrahedra(height < 0), height)


def march(points: Array, tetrahedra: Array, height: Array, clearance: float = _CLEARANCE) -> Isosurface:
    """The surface on which `height` (n,) at the nodes `points` (n, 3) is 0. It is negative inside; NaN is outside.

    The `tetrahedra` (t, 4) must be right-handed and conforming. The surface is then an outward manifold that does not
    cross itself, and is closed if no node on the mesh's hull is inside. No vertex lies nearer to a node than the share
    `clearance` of its edge.
    """
    inside = (height < 0).take(tetrahedra).view(np.uint8)
    case = inside[:, 0] | inside[:, 1] << 1 | inside[:, 2] << 2 | inside[:, 3] << 3
    order, bounds = np.argsort(case, kind="stable"), offsets(np.bincount(case, minlength=16))
    ends, corners, used = [], [], 0
    for pattern in range(1, 15):
        chosen, (edges, triangles) = take(tetrahedra, order[bounds[pattern] : bounds[pattern + 1]]), _cut_by(pattern)
        ends.append(chosen.take(edges, axis=1).reshape(-1, 2))
        corners.append((used + len(edges) * np.arange(len(chosen))[:, None, None] + triangles).reshape(-1, 3))
        used += len(ends[-1])
    inner, outer = np.concatenate(ends).T
    first, vertex = distinct(inner.astype(np.int64) * len(points) + outer)
    inner, outer = inner.take(first), outer.take(first)
    share = np.nan_to_num(height[inner] / (height[inner] - height[outer]), nan=_UNKNOWN_SHARE)
    share = np.clip(share, clearance, 1 - clearance)
    vertices = take(points, inner) + share[:, None] * (take(points, outer) - take(points, inner))
    return Isosurface(vertices, vertex.take(np.concatenate(corners)), inner, np.where(share < 0.5, inner, outer))


@cache
def _cut_by(pattern: int) -> tuple[Array, Array]:
    """For the inside corners given as bits: the edges that are cut, inner end first, and triangles on those edges."""
    inside = [corner for corner in range(4) if pattern >> corner & 1]
    edges = np.array([(a, b) for a in inside for b in range(4) if b not in inside])
    triangles = np.array([[0, 1, 2]] if len(edges) == 3 else [[0, 1, 3], [0, 3, 2]])
    ends = np.vstack([np.zeros(3), np.eye(3)])[edges]
    a, b, c = ends.mean(axis=1)[triangles[0]]
    return edges, triangles if dot(cross(b - a, c - a), ends[0, 1] - ends[0, 0]) > 0 else triangles[:, ::-1]
