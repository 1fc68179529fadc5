"""Exact orientation tests: floating point where its error bound allows, and integers where not."""

import numpy as np

from ..arrays import Array

# Several times the worst rounding error of either determinant, relative to the sum of its terms' sizes.
_ROUNDING = 4e-15
_UNDERFLOW = 1e-290


def side_of_plane(a: Array, b: Array, c: Array, point: Array) -> Array:
    """+1 where the point lies on the side of triangle abc that its normal faces, -1 behind it, 0 in its plane."""
    return _determinant_sign(np.stack([a, b, c, point]))


def side_of_line(a: Array, b: Array, point: Array) -> Array:
    """In two dimensions: +1 where the point lies left of the line from a to b, -1 right of it, 0 on it."""
    return _determinant_sign(np.stack([a, b, point]))


def _determinant_sign(points: Array) -> Array:
    points = points.astype(float, copy=False)
    rows = points[1:] - points[0]
    with np.errstate(over="ignore", invalid="ignore"):
        terms = np.stack(_terms(rows))
        value = terms.sum(axis=0)
        sure = np.abs(value) > _ROUNDING * np.abs(terms).sum(axis=0) + _UNDERFLOW
    sign = np.sign(np.where(sure, value, 0)).astype(np.int8)
    unsure = np.flatnonzero(~sure)
    # Flat, axis-aligned meshes are common, and need no big integers: each term has a factor of zero.
    unsure = unsure[np.stack(_terms((rows[:, unsure] != 0).astype(np.int8))).any(axis=0)]
    if len(unsure):
        whole = _as_integers(points[:, unsure])
        exact = np.sum(_terms(whole[1:] - whole[0]), axis=0)
        sign[unsure] = (exact > 0).astype(np.int8) - (exact < 0)
    return sign


def _terms(rows: Array) -> list[Array]:
    if len(rows) == 2:
        (ax, ay), (bx, by) = rows.transpose(0, 2, 1)
        return [ax * by, -ay * bx]
    (ax, ay, az), (bx, by, bz), (cx, cy, cz) = rows.transpose(0, 2, 1)
    return [ax * by * cz, ay * bz * cx, az * bx * cy, -az * by * cx, -ay * bx * cz, -ax * bz * cy]


def _as_integers(points: Array) -> Array:
    fraction, exponent = np.frexp(points)
    shift = exponent - exponent.min(axis=(0, 2), keepdims=True)
    return np.ldexp(fraction, 53).astype(np.int64).astype(object) << shift.astype(object)


def normal_signs(a: Array, b: Array, c: Array) -> Array:
    """The sign of each component of each triangle's normal. All three are 0 just when it has no area."""
    return np.column_stack([side_of_line(a[:, axes], b[:, axes], c[:, axes]) for axes in ([1, 2], [2, 0], [0, 1])])


def flatten(a: Array, b: Array, c: Array, *others: Array) -> list[Array]:
    """Drop a coordinate from triangle abc, and from other points in its plane, so that it turns anticlockwise."""
    signs = normal_signs(a, b, c)
    dropped = np.abs(signs).argmax(axis=1)
    turn = signs[np.arange(len(a)), dropped]
    kept = np.column_stack([dropped + turn, dropped - turn]) % 3
    return [np.take_along_axis(points, kept, axis=1) for points in (a, b, c, *others)]


def segment_meets_triangle(p: Array, q: Array, a: Array, b: Array, c: Array) -> Array:
    """Whether segment pq has a point in common with triangle abc, which must have area."""
    side_p, side_q = side_of_plane(a, b, c, p), side_of_plane(a, b, c, q)
    meets = np.zeros(len(p), bool)
    rows = np.flatnonzero(side_p != side_q)
    turns = np.stack([side_of_plane(p[rows], q[rows], u[rows], v[rows]) for u, v in ((a, b), (b, c), (c, a))])
    meets[rows] = (turns >= 0).all(axis=0) | (turns <= 0).all(axis=0)
    rows = np.flatnonzero((side_p == 0) & (side_q == 0))
    if len(rows):
        a, b, c, p, q = flatten(a[rows], b[rows], c[rows], p[rows], q[rows])
        apart = np.abs(side_of_line(p, q, a) + side_of_line(p, q, b) + side_of_line(p, q, c)) == 3
        for u, v in ((a, b), (b, c), (c, a)):
            apart |= (side_of_line(u, v, p) < 0) & (side_of_line(u, v, q) < 0)
        meets[rows] = ~apart
    return meets
