"""Points on a sphere: moving them apart, and their convex hull."""

import numpy as np

from ..arrays import Array, contiguous, cross, dot, mask_of, norm, sum_by, take, unit

SPREADING_ROUNDS = 60
# Each round closes this share of what a pair lacks; all of it would overshoot in a crowd. This share of a gap will do.
PACE, ENOUGH = 0.6, 0.95


def jitter(count: int, size: float) -> Array:
    """The same small offsets every time, to break ties."""
    return size * np.sin(np.arange(1, 3 * count + 1) ** 2.0).reshape(-1, 3)


def spread(directions: Array, one: Array, other: Array, gaps: Array | float, yielding: Array | float = 0.5) -> Array:
    """Move unit vectors until each pair `one`, `other` is its angle `gaps` apart, as far as there is room.

    Each pair is listed both ways round, and `one` makes the share `yielding` of the move.
    """
    chords = 2 * np.sin(np.asarray(gaps) / 2) * np.ones(len(one))
    yielding, nudge = yielding * np.ones(len(one)), jitter(len(directions), 1e-4)
    rows = np.arange(len(one))
    for _ in range(SPREADING_ROUNDS):
        between = take(directions, one[rows]) - take(directions, other[rows])
        close = norm(between) < ENOUGH * chords[rows]
        if not close.any():
            break
        pair, between = rows[close], between[close]
        away = unit(between + nudge[one[pair]] - nudge[other[pair]])
        push = (PACE * yielding[pair] * (chords[pair] - norm(between)))[:, None] * away
        directions = unit(directions + sum_by(one[pair], push, len(directions)))
        moved = mask_of(one[pair], len(directions))
        rows = np.flatnonzero(moved[one] | moved[other])
    return directions


def gift_wrap(points: Array, front: Array, normals: Array, done: Array) -> Array:
    """Grow the outward triangles of convex hulls, one for each row of `points` (hulls, corners, 3).

    Points are numbered through all hulls, and must be in convex and general position. Each directed edge of the
    `front` wants a face, and has a plane with the given normal on its other side. The edges `done` want none.
    """
    size, flat = points.shape[1], points.reshape(-1, 3)

    def keys(edges: Array) -> Array:
        return edges[:, 0].astype(np.int64) * size + edges[:, 1] % size

    wrapped = np.zeros(len(flat) * size, bool)
    wrapped[keys(done)] = True
    triangles = []
    while len(front):
        tail, head = front.T
        hull, start, rows = tail // size, take(flat, tail), np.arange(len(front))
        span = take(flat, head) - start
        axes = np.stack([normals, cross(normals, unit(span))], axis=1)
        others = points[0] if len(points) == 1 else points[hull]
        height, onward = (axes @ others.swapaxes(-1, -2) - dot(axes, start[:, None])[..., None]).swapaxes(0, 1)
        fold = np.arctan2(np.abs(height), contiguous(onward))
        fold[rows, tail % size] = fold[rows, head % size] = np.inf
        found = np.column_stack([tail, head, hull * size + fold.argmin(axis=1)])
        # A face that is reached over two of its edges at once is kept once.
        lowest = np.take_along_axis(found, (found.argmin(axis=1)[:, None] + np.arange(3)) % 3, 1)
        found = found[np.unique(keys(lowest) * size + lowest[:, 2] % size, return_index=True)[1]]
        triangles.append(found)
        a, b, c = take(flat, found.T)
        edges = found[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
        wrapped[keys(edges)] = True
        waiting = ~wrapped[keys(edges[:, ::-1])]
        front, normals = edges[waiting, ::-1], np.repeat(unit(cross(b - a, c - a)), 3, axis=0)[waiting]
    return np.concatenate(triangles)
