"""How faces hang together: edges, fans and pieces."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks, components, mask_of, offsets

NEXT, PREVIOUS = [1, 2, 0], [2, 0, 1]


@dataclass(frozen=True)
class EdgeFaults:
    """Rows of two vertices: edges with one face, with more than two, and with two that run the same way."""

    boundary: Array
    nonmanifold: Array
    misoriented: Array

    def vertices(self, count: int) -> Array:
        return mask_of(np.concatenate([self.boundary, self.nonmanifold, self.misoriented]), count)


def stacked(vertices: Sequence[Array], faces: Sequence[Array]) -> tuple[Array, Array]:
    """The vertices and faces of several meshes, at least one, as those of one."""
    starts = offsets(np.array([len(each) for each in vertices]))[:-1].tolist()
    return np.concatenate(vertices), np.concatenate([each + start for each, start in zip(faces, starts, strict=True)])


def edge_keys(a: Array, b: Array, vertex_count: int) -> Array:
    return np.minimum(a, b).astype(np.int64) * vertex_count + np.maximum(a, b)


def edge_faults(faces: Array, vertex_count: int) -> EdgeFaults:
    directed = np.empty(faces.shape, np.int64)
    for rows in chunks(len(faces)):
        tail, head = faces[rows], faces[rows][:, NEXT]
        directed[rows] = 2 * edge_keys(tail, head, vertex_count) + (tail < head)
    keys = directed.ravel()
    keys.sort()
    if len(keys) % 2 == 0 and (keys[::2] ^ keys[1::2] == 1).all() and (keys[2::2] > keys[1:-1:2]).all():
        return EdgeFaults(*np.empty((3, 0, 2), np.int64))
    first = np.flatnonzero(np.r_[True, np.diff(keys >> 1) > 0])
    uses = np.diff(first, append=len(keys))
    same_way = (uses == 2) & (keys[first] == keys[first + uses - 1])
    kinds = uses == 1, uses > 2, same_way
    return EdgeFaults(*(np.column_stack(np.divmod(keys[first[kind]] >> 1, vertex_count)) for kind in kinds))


def faces_on(faces: Array, edges: Array, vertex_count: int) -> Array:
    """The faces that have one of these edges."""
    if not len(edges):
        return np.empty(0, np.int64)
    near = faces_at(faces, edges.ravel(), vertex_count)
    keys = edge_keys(faces[near], faces[near][:, NEXT], vertex_count)
    return near[np.isin(keys, edge_keys(edges[:, 0], edges[:, 1], vertex_count)).any(axis=1)]


def faces_at(faces: Array, vertices: Array, vertex_count: int) -> Array:
    """The faces that have one of these vertices."""
    return np.flatnonzero(touching(faces, mask_of(vertices, vertex_count)))


def touching(faces: Array, marked: Array) -> Array:
    at_corners = marked.take(faces)
    return at_corners[:, 0] | at_corners[:, 1] | at_corners[:, 2]


def uncollapsed(faces: Array) -> Array:
    """Which faces still have three different vertices."""
    a, b, c = faces.T
    return (a != b) & (b != c) & (c != a)


def pinched_vertices(faces: Array, suspect: Array) -> Array:
    """The suspect vertices whose faces form more than one fan."""
    faces = faces[touching(faces, suspect)].astype(np.int64)
    at = suspect[faces]
    centre = faces[at]
    ends = np.concatenate([faces[:, NEXT][at], faces[:, PREVIOUS][at]])
    spokes, spoke = np.unique(np.tile(centre, 2) * len(suspect) + ends, return_inverse=True)
    fan = components(len(spokes), spoke[: len(centre)], spoke[len(centre) :])
    centres = spokes[np.unique(fan, return_index=True)[1]] // len(suspect)
    return np.flatnonzero(np.bincount(centres) > 1)


def pieces_of(faces: Array, vertex_count: int) -> tuple[Array, int]:
    """Each vertex's connected piece, -1 if it has no face, and the number of pieces."""
    label = components(vertex_count, np.tile(faces[:, 0], 2), faces[:, 1:].T.ravel())
    real = mask_of(label[faces[:, 0]], vertex_count)
    return np.where(real, np.cumsum(real) - 1, -1)[label], int(real.sum())
