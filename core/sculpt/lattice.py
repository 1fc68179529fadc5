"""A conforming mesh of tetrahedra that is fine near small balls and coarse near large ones.

A cube's six tetrahedra are bisected over and over along their longest edges. Every vertex has whole coordinates,
and all tetrahedra about an edge split together, so the mesh is described by the set of midpoints in use.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, expand, offsets, take

_BITS = 20
_SIDE = 1 << _BITS


@dataclass(frozen=True, eq=False)
class Lattice:
    """Each point's `ball` is the one whose reach it is deepest within, or -1 if it is outside them all."""

    points: Array
    tetrahedra: Array
    ball: Array


def lattice_around(centres: Array, reach: Array, longest_edge: Array) -> Lattice:
    """Tetrahedra that cover the balls, with no edge in a ball longer than that ball allows."""
    # Off-centre, so that no plane of the lattice lies in the plane of a flat tracing.
    origin = (centres - 1.0137 * reach[:, None]).min(axis=0)
    cell = 1.0071 * ((centres + reach[:, None]).max(axis=0) - origin).max() / _SIDE
    centres, reach, longest_edge = (centres - origin) / cell, reach / cell, longest_edge / cell
    wanted: list[Array] = []

    def too_long(level: int, middles: Array, length: float, tetrahedron: Array, ball: Array) -> Array:
        split = np.zeros(len(middles), bool)
        split[tetrahedron[longest_edge[ball] < length]] = True
        wanted.append(np.unique(middles[split]))
        return split

    def in_use(level: int, middles: Array, length: float, tetrahedron: Array, ball: Array) -> Array:
        return np.isin(middles, wanted[level]) if level < len(wanted) else np.zeros(len(middles), bool)

    _descend(centres, reach, too_long)
    for level in range(len(wanted) - 1, 0, -1):
        wanted[level - 1] = np.union1d(wanted[level - 1], _prerequisites(wanted[level], level))
    corners, counts, balls = map(np.concatenate, zip(*_descend(centres, reach, in_use), strict=True))

    keys, first, tetrahedra = np.unique(corners.ravel(), return_index=True, return_inverse=True)
    points, host = _unpack(keys).astype(float), first // 4
    point, rank = expand(counts[host])
    ball = balls[offsets(counts)[host[point]] + rank]
    offset = take(points, point) - take(centres, ball)
    depth = dot(offset, offset) / reach[ball] ** 2
    deepest = np.minimum.reduceat(depth, offsets(counts[host])[:-1])
    nearest = np.full(len(points), -1)
    rows = np.flatnonzero((depth == deepest[point]) & (depth < 1))
    nearest[point[rows]] = ball[rows]
    return Lattice(origin + cell * points, tetrahedra.reshape(-1, 4), nearest)


def _descend(
    centres: Array, reach: Array, should_split: Callable[[int, Array, float, Array, Array], Array]
) -> list[tuple[Array, Array, Array]]:
    """Maubach's bisection. For each level's leaves: their corners, their numbers of balls, and those balls."""
    steps = np.array(list(itertools.permutations(_pack(_SIDE * np.eye(3, dtype=np.int64)))))
    corners = np.column_stack([np.zeros(6, np.int64), np.cumsum(steps, axis=1)])
    tetrahedron, ball = expand(np.full(6, len(reach)))
    leaves = []
    for level in range(3 * _BITS):
        far = 3 - level % 3
        length = (_SIDE >> level // 3) * far**0.5
        middles = corners[:, 0] + (corners[:, far] - corners[:, 0]) // 2
        # The sphere on the longest edge holds the whole tetrahedron; the third kind's is a little wider.
        offset = take(_unpack(middles), tetrahedron) - take(centres, ball)
        near = dot(offset, offset) < (reach[ball] + length * (0.501, 0.501, 0.708)[level % 3]) ** 2
        tetrahedron, ball = tetrahedron[near], ball[near]
        counts = np.bincount(tetrahedron, minlength=len(corners))
        split = should_split(level, middles, length, tetrahedron, ball) & (counts > 0) & (level < 3 * _BITS - 1)
        leaf, passes_down = ~split & (counts > 0), split[tetrahedron]
        leaves.append((corners[leaf], counts[leaf], ball[~passes_down]))
        if not split.any():
            break
        parents, middles = corners[split], middles[split, None]
        halves = [np.hstack([parents[:, start : start + far], middles, parents[:, far + 1 :]]) for start in (0, 1)]
        tetrahedron, ball = (np.cumsum(split) - 1)[tetrahedron[passes_down]], ball[passes_down]
        corners, tetrahedron, ball = np.vstack(halves), np.r_[tetrahedron, tetrahedron + len(parents)], np.tile(ball, 2)
    return leaves


def _prerequisites(middles: Array, level: int) -> Array:
    """The midpoints of the level above that must exist before these can."""
    points, step = _unpack(middles), _SIDE >> level // 3 + 1
    if level % 3:
        row, axis = np.nonzero(points // step % 2 == 0)
        shift = step * np.eye(3, dtype=np.int64)[axis]
        found = np.concatenate([points[row] + shift, points[row] - shift])
    else:
        to_odd = np.where((points + step) // (2 * step) % 2 == 1, step, -step)
        found = np.concatenate([points + to_odd * sign for sign in 2 * np.eye(3, dtype=np.int64) - 1])
    return _pack(found[((found >= 0) & (found <= _SIDE)).all(axis=1)])


def _pack(points: Array) -> Array:
    return points[:, 0] | points[:, 1] << _BITS + 1 | points[:, 2] << 2 * _BITS + 2


def _unpack(keys: Array) -> Array:
    return keys[:, None] >> np.arange(3) * (_BITS + 1) & 2 * _SIDE - 1
