"""Static linear elasticity on tetrahedra. With displacements as the only load, Young's modulus cancels out."""

import numpy as np

from ..arrays import Array, cross, dot, take


def volumes(nodes: Array, tetrahedra: Array) -> Array:
    """Signed volumes."""
    a, b, c, d = take(nodes, tetrahedra.T)
    return dot(cross(b - a, c - a), d - a) / 6


def stiffness(nodes: Array, tetrahedra: Array, poisson: float) -> Array:
    """The dense stiffness matrix for a Young's modulus of 1, with three rows a node."""
    shear = 1 / (2 * (1 + poisson))
    lame = 2 * shear * poisson / (1 - 2 * poisson)
    corners = take(nodes, tetrahedra)
    slopes = np.linalg.inv(corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
    outer = np.einsum("e,eai,ebj->eaibj", np.abs(volumes(nodes, tetrahedra)), slopes, slopes)
    blocks = lame * outer + shear * outer.transpose(0, 1, 4, 3, 2)
    blocks += shear * np.einsum("eakbk,ij->eaibj", outer, np.eye(3))
    size = 3 * len(nodes)
    rows = (3 * tetrahedra[:, :, None] + np.arange(3)).reshape(-1, 12)
    entries = rows[:, :, None] * size + rows[:, None, :]
    return np.bincount(entries.ravel(), blocks.ravel(), size * size).reshape(size, size)


def displacements(matrix: Array, held: Array, moves: Array) -> Array:
    """Every node's displacement at equilibrium when the `held` nodes make `moves`, of shape (cases, held, 3)."""
    fixed = (3 * held[:, None] + np.arange(3)).ravel()
    free = np.setdiff1d(np.arange(len(matrix)), fixed)
    solution = np.zeros((len(matrix), len(moves)))
    solution[fixed] = moves.reshape(len(moves), -1).T
    rows = matrix[free]
    solution[free] = np.linalg.solve(rows[:, free], -rows[:, fixed] @ solution[fixed])
    return solution.T.reshape(len(moves), -1, 3)
