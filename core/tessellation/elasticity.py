"""Static linear elasticity on tetrahedra. Young's modulus is 1, since it cancels where displacements are given."""

import numpy as np

from ..arrays import Array, mask_of, take

# A body is filled with one shell of prisms, from this share of its reach out, around a core of tetrahedra.
CORE_RADIUS = 0.7


def fill(surface: Array, triangles: Array) -> tuple[Array, Array]:
    """Nodes and tetrahedra inside a surface that is star-shaped about the origin. The surface's nodes come first,
    and the origin last.
    """
    count = len(surface)
    nodes = np.vstack([surface, CORE_RADIUS * surface, np.zeros((1, 3))])
    # Cutting each prism in the order of its vertices makes neighbours agree on the diagonal between them.
    a, b, c = np.sort(triangles, axis=1).T
    below_a, below_b, below_c, centre = a + count, b + count, c + count, np.full(len(a), 2 * count)
    cuts = (a, b, c, below_a), (b, c, below_a, below_b), (c, below_a, below_b, below_c)
    return nodes, np.vstack([np.column_stack(cut) for cut in (*cuts, (below_a, below_b, below_c, centre))])


def stiffness(nodes: Array, tetrahedra: Array, poisson: float) -> Array:
    """The dense stiffness matrix for a Young's modulus of 1, with three rows a node."""
    shear = 1 / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    edges = take(nodes, tetrahedra[:, 1:]) - take(nodes, tetrahedra[:, :1])
    slopes = np.linalg.inv(edges).transpose(0, 2, 1)
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    outer = np.einsum("e,eai,ebj->eaibj", np.abs(np.linalg.det(edges)) / 6, slopes, slopes)
    blocks = lame * outer + shear * outer.transpose(0, 1, 4, 3, 2)
    blocks += shear * np.einsum("eakbk,ij->eaibj", outer, np.eye(3))
    size = 3 * len(nodes)
    rows = (3 * tetrahedra[:, :, None].astype(np.int64) + np.arange(3)).reshape(-1, 12)
    entries = rows[:, :, None] * size + rows[:, None, :]
    return np.bincount(entries.ravel(), blocks.ravel(), size * size).reshape(size, size)


def displacements(matrix: Array, held: Array, moves: Array) -> Array:
    """Each node's displacement at equilibrium, when the nodes `held` make the `moves` (held, 3) and no other is loaded.

    Three held nodes that are not in line leave the body no rigid motion.
    """
    field, is_free = np.zeros((len(matrix) // 3, 3)), ~mask_of(held, len(matrix) // 3)
    field[held] = moves
    free = np.flatnonzero(np.repeat(is_free, 3))
    field[is_free] = np.linalg.solve(matrix[np.ix_(free, free)], -(matrix @ field.ravel())[free]).reshape(-1, 3)
    return field
