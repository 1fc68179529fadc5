"""Quads and triangles in one array, and their split into triangles."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, norm, offsets, take
from ..core.mesh.topology import edge_keys

NONE = -1


@dataclass(frozen=True, eq=False)
class Polygons:
    """`faces` has four columns, the last being NONE for a triangle."""

    vertices: Array
    faces: Array

    @property
    def corners(self) -> Array:
        """`faces`, with a triangle's first corner repeated in the place of its fourth."""
        return np.where(self.faces == NONE, self.faces[:, :1], self.faces)

    def edges(self) -> tuple[Array, Array]:
        """The tail and head of each face's edges."""
        corners, real = self.corners, self.faces != NONE
        return corners[real], np.roll(corners, -1, axis=1)[real]

    def triangles(self) -> tuple[Array, int]:
        """Faces as a `Mesh` holds them, quads first and split from their first corner, and the number of quads."""
        is_quad = self.faces[:, 3] != NONE
        halves = self.faces[is_quad][:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        return np.concatenate([halves, self.faces[~is_quad, :3]]), int(is_quad.sum())


def from_lists(faces: list[list[int]]) -> Array:
    return np.array([[*face, NONE][:4] for face in faces], np.int64).reshape(-1, 4)


def renumbered(faces: Array, position: Array) -> Array:
    return np.where(faces == NONE, NONE, position[faces])


def reversed_faces(faces: Array) -> Array:
    return np.where(faces[:, 3:] == NONE, faces[:, [0, 2, 1, 3]], faces[:, [0, 3, 2, 1]])


def joined(parts: list[Polygons]) -> Polygons:
    starts = offsets(np.array([len(part.vertices) for part in parts]))
    faces = [np.where(part.faces == NONE, NONE, part.faces + start) for part, start in zip(parts, starts, strict=False)]
    return Polygons(np.concatenate([part.vertices for part in parts]), np.concatenate(faces))


def on_short_diagonals(surface: Polygons) -> Polygons:
    """Start each quad at an end of its shorter diagonal, where its halves fold least."""
    vertices, faces = surface.vertices, surface.faces.copy()
    across = [norm(take(vertices, faces[:, corner]) - take(vertices, faces[:, corner + 2])) for corner in (0, 1)]
    turn = (faces[:, 3] != NONE) & (across[1] < 0.95 * across[0])
    faces[turn] = np.roll(faces[turn], -1, axis=1)
    return Polygons(vertices, faces)


def without_doubled_diagonals(surface: Polygons) -> Polygons:
    """Turn each quad whose diagonal is an edge elsewhere, as happens in a fork that has not been subdivided."""
    faces, count = surface.faces.copy(), len(surface.vertices)
    quads = np.flatnonzero(faces[:, 3] != NONE)
    diagonals = edge_keys(faces[quads, 0], faces[quads, 2], count)
    doubled = np.ones(len(quads), bool)
    doubled[np.unique(diagonals, return_index=True)[1]] = False
    turn = quads[doubled | np.isin(diagonals, edge_keys(*surface.edges(), count))]
    faces[turn] = np.roll(faces[turn], -1, axis=1)
    return Polygons(surface.vertices, faces)
