"""How a patch is divided. A pattern depends on levels alone, so each is made once and used for many patches."""

from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..geometry.rims import join_rings

QUARTER = np.pi / 2
# Coarser rings are widened no more than this level's, by 2.3%, since the coarse mesh leaves them no more room.
COARSEST_WIDENED = 3


def grid_quads(grid: Array) -> Array:
    """The cells of a grid of vertex indices, wound from its first axis to its second."""
    return np.stack([grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]], -1).reshape(-1, 4)


def halves(quads: Array) -> Array:
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


@lru_cache(maxsize=1024)
def tube_pattern(start: int, inner: int, end: int, rows: int) -> tuple[Array, Array]:
    """The four lateral patches of a segment: their quads as pairs of triangles, and their other triangles.

    Vertices are numbered ring by ring: the first ring, the rings between the `rows`, then the last one.
    """
    levels = [start, *[inner] * (rows - 1), end]
    quads, triangles, first = [np.empty((0, 3), int)], [np.empty((0, 3), int)], 0
    for near, far in pairwise(levels):
        rings = [first + np.arange(4 * near + 1) % (4 * near), first + 4 * near + np.arange(4 * far + 1) % (4 * far)]
        if near == far:
            quads.append(halves(grid_quads(np.column_stack(rings))))
        else:
            triangles.append(first + join_rings(np.array([4 * near, 4 * far]), np.zeros(2), np.array([0])))
        first += 4 * near
    return np.concatenate(quads).ravel(), np.concatenate(triangles).ravel()


@cache
def ring_weights(level: int) -> Array:
    """The weights of a ring's centre and its two spokes for all its vertices, which enclose the circle's area."""
    angles = np.arange(4 * level) * QUARTER / level
    step = QUARTER / max(level, COARSEST_WIDENED)
    widening = np.sqrt(step / np.sin(step))
    return np.column_stack([np.ones(4 * level), widening * np.cos(angles), widening * np.sin(angles)])


@cache
def patch_grid(level: int) -> Array:
    """The vertices of one patch as a grid, numbered anticlockwise round its border and then through its inside."""
    grid = np.empty((level + 1, level + 1), int)
    for side in range(4):
        np.rot90(grid, -side)[:-1, 0] = side * level + np.arange(level)
    grid[1:-1, 1:-1] = 4 * level + np.arange((level - 1) ** 2).reshape(level - 1, level - 1)
    return grid


@cache
def cap_pattern(level: int) -> tuple[Array, Array]:
    """A patch raised to a hemisphere: the weights of two spokes and the axis for its inside, and its triangles."""
    x, y = np.indices((level - 1, level - 1)).reshape(2, -1) * 2 / level + 2 / level - 1
    out = np.maximum(abs(x), abs(y))
    # Each square about the middle of the grid becomes a circle of latitude, with its vertices evenly spread.
    along = np.where(abs(y) >= abs(x), np.where(y < 0, x, 4 * out - x), np.where(x > 0, 2 * out + y, 6 * out - y))
    azimuth, polar = (along / np.maximum(out, 1e-9) + 1) * QUARTER / 2, out * QUARTER
    weights = np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])
    # Diagonals run towards the middle, or else each corner would have a triangle flat in the ring.
    quads, side = grid_quads(patch_grid(level)), np.arange(level) - (level - 1) / 2
    askew = np.outer(side, side).ravel() < 0
    quads[askew] = np.roll(quads[askew], 1, axis=1)
    return weights, halves(quads).ravel()
