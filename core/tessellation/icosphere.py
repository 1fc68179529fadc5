"""A unit icosphere whose triangles pair up into quads, and the tetrahedra that fill it."""

from functools import cache

import numpy as np

from ..arrays import Array, unit

CORE_RADIUS = 0.6


@cache
def icosphere(frequency: int) -> tuple[Array, Array]:
    """Vertices, and 10 x frequency² outward quads (a, b, c, d), each made of two triangles that share a-c."""
    turn = np.arange(10) * np.pi / 5
    belt = np.column_stack([np.cos(turn), np.sin(turn), np.tile([0.5, -0.5], 5)])
    corners = unit(np.vstack([belt, [[0, 0, 1], [0, 0, -1]]]))
    rhombi = [(k, k + 1, (k + 2) % 10, 10) for k in range(0, 10, 2)]
    rhombi += [(k, 11, (k + 2) % 10, (k + 1) % 10) for k in range(1, 10, 2)]

    # Whole-number weights on the twelve corners name a vertex exactly, whichever rhombus it is reached from.
    i, j = np.indices((frequency + 1, frequency + 1))
    weights = np.stack([frequency - np.maximum(i, j), np.maximum(i - j, 0), np.minimum(i, j), np.maximum(j - i, 0)], -1)
    names = np.stack([weights @ np.eye(12, dtype=int)[list(rhombus)] for rhombus in rhombi])
    distinct, index = np.unique(names.reshape(-1, 12), axis=0, return_inverse=True)
    return unit(distinct @ corners), grid_quads(index.reshape(names.shape[:3]))


def grid_quads(grid: Array) -> Array:
    """The cells of grids of vertex indices, wound from the last axis but one to the last."""
    corners = grid[..., :-1, :-1], grid[..., 1:, :-1], grid[..., 1:, 1:], grid[..., :-1, 1:]
    return np.stack(corners, -1).reshape(-1, 4)


def halves(quads: Array) -> Array:
    return quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def fill(surface: Array, triangles: Array) -> tuple[Array, Array]:
    """Nodes and tetrahedra inside a surface that is star-shaped about the origin. The surface's nodes come first."""
    count = len(surface)
    nodes = np.vstack([surface, CORE_RADIUS * surface, np.zeros((1, 3))])
    # Cutting each prism in the order of its vertices makes neighbours agree on the diagonal between them.
    a, b, c = np.sort(triangles, axis=1).T
    below_a, below_b, below_c, centre = a + count, b + count, c + count, np.full(len(a), 2 * count)
    cuts = (a, b, c, below_a), (b, c, below_a, below_b), (c, below_a, below_b, below_c)
    return nodes, np.vstack([np.column_stack(cut) for cut in (*cuts, (below_a, below_b, below_c, centre))])
