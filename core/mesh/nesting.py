"""Which closed pieces lie inside others."""

import numpy as np

from ..arrays import Array, chunks, expand
from ..geometry.boxes import face_boxes
from .predicates import side_of_line, side_of_plane


def enclosures(vertices: Array, faces: Array, piece: Array, count: int) -> Array:
    """Rows of (inner piece, outer piece, winding number), for closed pieces that do not cross.

    A ray goes up from one vertex of each piece, and the faces above it are counted exactly.
    """
    anchor = np.zeros(count, np.int64)
    anchor[piece[faces[:, 0]]] = faces[:, 0]
    order = np.argsort(vertices[anchor, 0], kind="stable")
    probes = vertices[anchor[order]]
    hits = []
    for rows in chunks(len(faces)):
        low, high = face_boxes(vertices, faces[rows])
        first = np.searchsorted(probes[:, 0], low[:, 0])
        face, rank = expand(np.searchsorted(probes[:, 0], high[:, 0], "right") - first)
        probe = first[face] + rank
        y, z = probes[probe, 1], probes[probe, 2]
        under = (low[face, 1] <= y) & (y <= high[face, 1]) & (z <= high[face, 2])
        hits.append(np.column_stack([probe[under], rows.start + face[under]]))
    probe, face = np.concatenate(hits).T
    foreign = order[probe] != piece[faces[face, 0]]
    probe, face = probe[foreign], face[foreign]
    point, (a, b, c) = probes[probe], vertices[faces[face].T]
    turn = np.sum([_side_after_nudge(u, v, point) for u, v in ((a, b), (b, c), (c, a))], axis=0)
    facing = np.sign(turn) * (np.abs(turn) == 3)
    facing *= facing == -side_of_plane(a, b, c, point)
    keys, pair = np.unique(order[probe] * count + piece[faces[face, 0]], return_inverse=True)
    winding = np.bincount(pair, facing, len(keys)).astype(np.int64)
    return np.column_stack([*np.divmod(keys, count), winding])[winding != 0]


def _side_after_nudge(a: Array, b: Array, point: Array) -> Array:
    """Ties are broken as if the point moved a hair along x and far less along y, so no face counts twice."""
    side = side_of_line(a[:, :2], b[:, :2], point[:, :2])
    tie = np.where(a[:, 1] != b[:, 1], np.sign(a[:, 1] - b[:, 1]), np.sign(b[:, 0] - a[:, 0]))
    return np.where(side != 0, side, tie.astype(np.int8))
