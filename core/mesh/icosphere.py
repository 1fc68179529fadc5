"""A sphere of near-equilateral triangles."""

import itertools

import numpy as np

from ..arrays import Array, unit
from .surface import Surface


def icosphere(level: int) -> tuple[Array, Array]:
    """Unit points and outward faces of an icosahedron whose faces are quartered `level` times."""
    golden = (1 + 5**0.5) / 2
    points = np.array([np.roll([0, i, j * golden], turn) for i in (-1, 1) for j in (-1, 1) for turn in range(3)])
    triples = np.array(list(itertools.combinations(range(12), 3)))
    sides = np.linalg.norm(points[triples] - points[np.roll(triples, 1, axis=1)], axis=2)
    faces = triples[(sides < 2.1).all(axis=1)]
    faces = np.where((np.linalg.det(points[faces]) > 0)[:, None], faces, faces[:, ::-1])
    points = unit(points)
    for _ in range(level):
        surface = Surface.of(points, faces, 1)
        edges, (a, b, c), (ab, bc, ca) = surface.edges(), faces.T, len(points) + surface.sides().T
        quarters = (a, ab, ca), (b, bc, ab), (c, ca, bc), (ab, bc, ca)
        faces = np.concatenate([np.column_stack(face) for face in quarters])
        points = np.concatenate([points, unit(points[edges.a] + points[edges.b])])
    return points, faces
