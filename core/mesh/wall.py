"""The smooth membrane that a mesh stands for.

Its triangles are chords, several times as long as a neck is wide. Each is bowed out by a quadratic that agrees with the
normals at its corners, and the whole is lowered by the mean of that bow. So the smooth wall encloses the mesh's volume,
and it needs no knowledge of how the mesh was built.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, norm, sum_by, take, unit
from ..curvature import tube_radii
from ..geometry.distances import barycentric
from ..geometry.search import TriangleSearch
from .model import Mesh
from .normals import face_normals, vertex_normals
from .remesher import Target
from .surface import Surface
from .topology import NEXT

# Points are never asked for further than a few triangles from where they were.
_LONGEST_WALK = 40


class Spots(NamedTuple):
    """Points on the wall, with the outward normal, and the face and the corners' weights that each lies over."""

    points: Array
    normals: Array
    face: Array
    weights: Array


class Wall:
    def __init__(self, mesh: Mesh) -> None:
        surface = Surface.of(mesh.vertices, mesh.faces, 0)
        self.mesh, self.points, self.faces, edges = mesh, surface.points, surface.faces, surface.edges()
        self.normals = vertex_normals(self.points, self.faces, "angle")
        self.radii = tube_radii(self.points, self.normals, np.column_stack([edges.a, edges.b]))
        self.lifts = lifts(self.points, self.normals, self.faces)
        self.across = np.arange(self.faces.size) // 3
        self.across[edges.left], self.across[edges.right] = edges.right // 3, edges.left // 3
        self.search = TriangleSearch(mesh.vertices, mesh.faces)
        self.on_cuts = np.zeros(len(self.points), bool) if mesh.cut is None else mesh.cut > 0
        self.beside_cuts = surface.spread(self.on_cuts)

    def at(self, spots: Spots, values: Array) -> Array:
        """Interpolate the vertices' values."""
        return dot(spots.weights, values[take(self.faces, spots.face)])

    def mapping(self, spots: Spots) -> dict[str, Array]:
        """The mesh's mapping to its tracing at these spots, which lie on no cut."""
        mesh, corners = self.mesh, take(self.faces, spots.face)
        nearest = self.faces[spots.face, spots.weights.argmax(axis=1)]
        assert mesh.segment is not None and mesh.along is not None and mesh.neurite_type is not None
        weights = spots.weights * (mesh.segment[corners] == mesh.segment[nearest][:, None])
        along = (dot(weights, mesh.along[corners]) / weights.sum(axis=1)).astype(np.float32)
        mapping = {"segment": mesh.segment[nearest], "along": along, "neurite_type": mesh.neurite_type[nearest]}
        return mapping if mesh.cut is None else mapping | {"cut": np.zeros(len(along), np.int32)}

    def project(self, points: Array, face: Array) -> Spots:
        """Drop points onto the wall, each walking there from a face close by."""
        face, weights = face.copy(), np.empty((len(points), 3))
        rows, previous = np.arange(len(points)), np.full(len(points), -1)
        for step in range(_LONGEST_WALK + 1):
            found = barycentric(take(points, rows), *take(self.points, take(self.faces, face[rows]).T))
            weights[rows], worst = found, found.argmin(axis=1)
            onward = self.across[3 * face[rows] + (worst + 1) % 3]
            # Above a convex edge, each face sends the point to the other.
            goes = (found[np.arange(len(rows)), worst] < -1e-9) & (onward != previous)
            rows = rows[goes]
            if not len(rows) or step == _LONGEST_WALK:
                break
            previous, face[rows] = face[rows], onward[goes]
        weights = np.maximum(weights, 0)
        weights /= weights.sum(axis=1, keepdims=True)
        corners = take(self.faces, face)
        positions, normals = take(self.points, corners), take(self.normals, corners)
        normal = unit(np.einsum("ij,ijk->ik", weights, normals))
        bow = dot(weights * weights[:, NEXT], _bows(positions, normals)) - dot(weights, self.lifts[corners])
        height = dot(points - np.einsum("ij,ijk->ik", weights, positions), normal) - bow
        return Spots(points - height[:, None] * normal, normal, face, weights)


class WallTarget(Target):
    """Remeshing towards a wall keeps the volume, where remeshing on flat triangles would cut their corners."""

    def __init__(self, wall: Wall) -> None:
        self.wall = wall

    def project(self, surface: Surface, normals: Array) -> None:
        spots = self.wall.project(surface.points, self.wall.search.nearest(surface.points)[0])
        lifted = spots.points + lifts(spots.points, spots.normals, surface.faces)[:, None] * spots.normals
        surface.points[~surface.locked] = lifted[~surface.locked]


def lifts(points: Array, normals: Array, faces: Array) -> Array:
    """How far above a smooth surface each vertex must lie for its faces to be as much inside as outside."""
    area = norm(face_normals(points, faces))
    mean_bow = _bows(take(points, faces), take(normals, faces)).sum(axis=1) / 12
    sums = sum_by(faces.ravel(), np.repeat(np.column_stack([area * mean_bow, area]), 3, axis=0), len(points))
    return sums[:, 0] / (sums[:, 1] + 1e-300)


def _bows(positions: Array, normals: Array) -> Array:
    """Four times the height of the arc over the middle of each side."""
    return dot(positions[:, NEXT] - positions, normals[:, NEXT] - normals) / 2
