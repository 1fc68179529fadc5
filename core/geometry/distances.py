"""Distances between points, segments and triangles, row by row.

Each argument has its coordinates on its last axis, and the other axes broadcast. Segments may have no length, and
triangles no area.
"""

import numpy as np

from ..arrays import Array, cross, dot, norm

_TINY = 1e-300
# The squared sine under which two segments count as parallel.
_PARALLEL = 1e-12


def share_along(offset: Array, side: Array) -> Array:
    """How far along a segment, from 0 to 1, a point is nearest. `offset` and `side` run from its start."""
    return np.clip(dot(offset, side) / np.maximum(dot(side, side), _TINY), 0, 1)


def point_to_segment(offset: Array, side: Array) -> Array:
    """The distance, in the plane or in space, with the arguments of `share_along`."""
    return norm(offset - share_along(offset, side)[..., None] * side)


def closest_shares(offset: Array, u: Array, v: Array) -> tuple[Array, Array]:
    """How far along each of two segments they are closest. The one along `u` starts at `offset` from that along `v`."""
    uu, uv, vv = dot(u, u), dot(u, v), dot(v, v)
    s = (uv * dot(offset, v) - vv * dot(offset, u)) / np.maximum(uu * vv - uv * uv, _PARALLEL * uu * vv + _TINY)
    t = share_along(offset + np.clip(s, 0, 1)[..., None] * u, v)
    return share_along(t[..., None] * v - offset, u), t


def segment_to_segment(offset: Array, u: Array, v: Array) -> Array:
    """The distance, with the arguments of `closest_shares`."""
    s, t = closest_shares(offset, u, v)
    return norm(offset + s[..., None] * u - t[..., None] * v)


def barycentric(points: Array, a: Array, b: Array, c: Array) -> Array:
    """The weights (..., 3) of the corners at each point's foot on its triangle's plane. With no plane, a has all."""
    u, v, w = b - a, c - a, points - a
    normal = cross(u, v)
    normal /= (dot(normal, normal) + _TINY)[..., None]
    second, third = dot(cross(w, v), normal), dot(cross(u, w), normal)
    return np.stack([1 - second - third, second, third], axis=-1)


def closest_on_triangle(points: Array, a: Array, b: Array, c: Array) -> Array:
    """The point of each triangle that is nearest."""
    weights = barycentric(points, a, b, c)
    closest = weights[..., :1] * a + weights[..., 1:2] * b + weights[..., 2:] * c
    least = np.where((weights >= 0).all(axis=-1), norm(points - closest), np.inf)
    for start, end in ((a, b), (b, c), (c, a)):
        on_side = start + share_along(points - start, end - start)[..., None] * (end - start)
        distance = norm(points - on_side)
        closest, least = np.where((distance < least)[..., None], on_side, closest), np.minimum(distance, least)
    return closest


def triangle_to_triangle(ours: Array, theirs: Array) -> Array:
    """The distance between triangles (n, 3, 3) that do not cross.

    The closest points are on two edges, or are a corner and its foot on the other triangle.
    """
    u, v = np.roll(ours, -1, axis=1) - ours, np.roll(theirs, -1, axis=1) - theirs
    least = segment_to_segment(ours[:, :, None] - theirs[:, None], u[:, :, None], v[:, None]).min(axis=(1, 2))
    for corners, triangle in ((ours, theirs), (theirs, ours)):
        weights = barycentric(corners, *triangle.transpose(1, 0, 2)[:, :, None])
        heights = np.where((weights >= 0).all(axis=2), norm(corners - weights @ triangle), np.inf)
        least = np.minimum(least, heights.min(axis=1))
    return least
