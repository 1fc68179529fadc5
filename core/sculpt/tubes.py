"""Join rings into tubes, cap the tips, and put the junction pieces in."""

from functools import cache

import numpy as np

from ..arrays import Array, cross, unit
from ..mesh.remesh import neighbour_centres, widen_angles
from ..mesh.surface import Surface
from .rings import Rings, edge_per_radius

_CHUNK = 1 << 13


@cache
def cap(segments: int) -> tuple[Array, Array]:
    """A unit hemisphere about +z. Its first points are the ring that it closes."""
    bands = max(2, round(np.pi / 2 / (edge_per_radius(segments) * 3**0.5 / 2)))
    points: list[Array] = []
    faces: list[tuple[int, int, int]] = []
    below = np.empty(0)
    for band in range(bands + 1):
        latitude = np.pi / 2 * band / bands
        count = max(1, round(segments * np.cos(latitude)))
        turns = (np.arange(count) + band % 2 / 2) / count
        faces += _strip(below, turns, len(points)) if band else []
        x, y = np.cos(latitude) * np.cos(2 * np.pi * turns), np.cos(latitude) * np.sin(2 * np.pi * turns)
        points += list(np.column_stack([x, y, np.full(count, np.sin(latitude))]))
        below = turns
    surface = Surface.of(np.array(points), np.array(faces), 1)
    surface.unseen[:segments] = 3
    for _ in range(10):
        surface.points[segments:] = unit(neighbour_centres(surface) + surface.points)[segments:]
        widen_angles(surface, below=1)
    return surface.points, surface.faces


def _strip(below: Array, above: Array, first_above: int) -> list[tuple[int, int, int]]:
    """Triangles between two circles of points at these turns, taking whichever edge's middle comes next."""
    first_below, faces, i, j = first_above - len(below), [], 0, 0
    edges_above = len(above) if len(above) > 1 else 0
    while i < len(below) or j < edges_above:
        low, high = first_below + i % len(below), first_above + j % len(above)
        if j == edges_above or (i < len(below) and below[i] + 0.5 / len(below) <= above[j] + 0.5 / len(above)):
            i += 1
            faces.append((low, first_below + i % len(below), high))
        else:
            j += 1
            faces.append((low, first_above + j % len(above), high))
    return faces


def assemble(rings: Rings, tip_ends: Array, pieces: list[Surface]) -> tuple[Array, Array, Array, Array]:
    """The whole mesh: vertices, faces, and each vertex's node and share.

    A piece's data gives each vertex's `node`, `share` and `ring_vertex`, which is -1 unless it is part of a ring.
    """
    segments, ring_count = rings.segments, len(rings.radius)
    cap_points, cap_faces = cap(segments)
    dome = cap_points[segments:]
    band_rings = np.delete(np.arange(ring_count), rings.starts[1:] - 1)
    own = [piece.data["ring_vertex"] < 0 for piece in pieces]
    vertex_count = ring_count * segments + len(tip_ends) * len(dome) + sum(int(mask.sum()) for mask in own)
    face_count = 2 * segments * len(band_rings) + len(tip_ends) * len(cap_faces) + sum(len(p.faces) for p in pieces)
    vertices, faces = np.empty((vertex_count, 3), np.float32), np.empty((face_count, 3), np.int32)
    node, share = np.empty(vertex_count, np.int32), np.empty(vertex_count, np.float32)
    vertices_used = faces_used = 0

    def add_vertices(points: Array, nodes: Array, shares: Array) -> Array:
        nonlocal vertices_used
        rows = slice(vertices_used, vertices_used + len(nodes))
        vertices[rows], node[rows], share[rows], vertices_used = points.reshape(-1, 3), nodes, shares, rows.stop
        return np.arange(rows.start, rows.stop)

    def add_faces(triangles: Array) -> None:
        nonlocal faces_used
        faces[faces_used : faces_used + triangles.size // 3] = triangles.reshape(-1, 3)
        faces_used += triangles.size // 3

    here, ahead = np.arange(segments), (np.arange(segments) + 1) % segments
    band = np.column_stack([here, ahead, here + segments, ahead, ahead + segments, here + segments])
    for start in range(0, ring_count, _CHUNK):
        rows = slice(start, start + _CHUNK)
        add_vertices(rings.vertices(rows), rings.node[rows].repeat(segments), rings.share[rows].repeat(segments))
        add_faces(band_rings[rows, None, None] * segments + band)

    ring = rings.at_ends(tip_ends)
    inward, rim = rings.facing_into_run(tip_ends)
    basis = np.stack([rings.normal[ring], cross(-inward, rings.normal[ring]), -inward], axis=1)
    points = rings.centre[ring, None] + dome @ basis * rings.radius[ring, None, None]
    added = add_vertices(points, rings.node[ring].repeat(len(dome)), rings.share[ring].repeat(len(dome)))
    add_faces(np.hstack([rim[:, -here], added.reshape(-1, len(dome))])[:, cap_faces])

    for piece, mask in zip(pieces, own, strict=True):
        number = piece.data["ring_vertex"].copy()
        number[mask] = add_vertices(piece.points[mask], piece.data["node"][mask], piece.data["share"][mask])
        add_faces(number[piece.faces])
    return vertices, faces, node, share
