"""A triangle mesh being edited, or a patch of one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..arrays import Array, lookup, mask_of, sorting, sum_by, take
from .normals import face_normals, vertex_normals
from .topology import edge_keys, stacked, touching

# Knuth's multiplicative hash: 2 ** 64 over the golden ratio, as a signed number.
_SCRAMBLE = np.int64(-7046029254386353131)


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges that have two faces: a-b, with c opposite in face (a, b, c) and d opposite in face (b, a, d).

    `left` and `right` index those two half-edges in `faces.ravel()`. Always a < b.
    """

    a: Array
    b: Array
    c: Array
    d: Array
    left: Array
    right: Array


@dataclass(eq=False)
class Surface:
    """`size` is the edge length wanted at each vertex. `locked` vertices neither move nor merge.

    Every vertex on an open border must be locked. `unseen` counts a vertex's faces that lie outside this patch.
    A new vertex takes each array of `data` from one end of its edge, the free one if there is a choice.
    """

    points: Array
    faces: Array
    size: Array
    locked: Array
    unseen: Array
    data: dict[str, Array] = field(default_factory=dict)
    _edges: tuple[Array, Edges] | None = None

    @classmethod
    def of(cls, points: Array, faces: Array, size: Array | float, **data: Array) -> Self:
        sizes = np.broadcast_to(size, len(points)).astype(float)
        locked, unseen = np.zeros(len(points), bool), np.zeros(len(points), np.int64)
        return cls(points.astype(float), faces.astype(np.int64), sizes, locked, unseen, data)

    @classmethod
    def together(cls, parts: Sequence["Surface"]) -> Self:
        return cls(
            *stacked([part.points for part in parts], [part.faces for part in parts]),
            np.concatenate([part.size for part in parts]),
            np.concatenate([part.locked for part in parts]),
            np.concatenate([part.unseen for part in parts]),
            {name: np.concatenate([part.data[name] for part in parts]) for name in parts[0].data},
        )

    def edges(self) -> Edges:
        """Kept until `faces` is given a new array, so never edit that one in place."""
        if self._edges is None or self._edges[0] is not self.faces:
            self._edges = self.faces, _pair_half_edges(self.faces, len(self.points))
        return self._edges[1]

    def sides(self) -> Array:
        """For each face (n, 3), the row of `edges` that runs from each corner to the next, or -1 on a border."""
        edges, sides = self.edges(), np.full(self.faces.shape, -1)
        sides.ravel()[edges.left] = sides.ravel()[edges.right] = np.arange(len(edges.a))
        return sides

    def borders(self, labels: Array) -> tuple[Array, Array, Array, Array]:
        """Where faces of different `labels` meet, once from each side: the tail, the head, that face and the other.

        Edges run anticlockwise round their own face.
        """
        edges = self.edges()
        rows = np.flatnonzero(labels[edges.left // 3] != labels[edges.right // 3])
        a, b, left, right = edges.a[rows], edges.b[rows], edges.left[rows] // 3, edges.right[rows] // 3
        return np.r_[a, b], np.r_[b, a], np.r_[left, right], np.r_[right, left]

    def joins(self, a: Array, b: Array) -> Array:
        """Whether an edge with two faces joins each of these pairs of vertices."""
        edges, count, named = self.edges(), len(self.points), np.zeros(len(self.points), bool)
        named[a] = named[b] = True
        rows = np.flatnonzero(named.take(edges.a) & named.take(edges.b))
        return lookup(np.sort(edge_keys(edges.a[rows], edges.b[rows], count)), edge_keys(a, b, count)) >= 0

    def valence(self) -> Array:
        return np.bincount(self.faces.ravel(), minlength=len(self.points)) + self.unseen

    def face_normals(self) -> Array:
        """Each as long as twice its face's area."""
        return face_normals(self.points, self.faces)

    def sum_at_corners(self, per_face: Array) -> Array:
        corners, count = self.faces.T.ravel(), len(self.points)
        sums = [sum_by(corners, np.tile(column, 3), count) for column in np.atleast_2d(per_face.T)]
        return np.column_stack(sums) if per_face.ndim > 1 else sums[0]

    def vertex_normals(self) -> Array:
        return vertex_normals(self.points, self.faces)

    def spread(self, marked: Array, rings: int = 1) -> Array:
        """The marked vertices and those within some edges of them."""
        marked = marked.copy()
        for _ in range(rings):
            marked[self.faces.compress(touching(self.faces, marked), axis=0)] = True
        return marked

    def select_vertices(self, rows: Array, faces: Array) -> None:
        """Keep these vertices, repeats allowed, under faces that are already renumbered."""
        self.points, self.faces = take(self.points, rows), faces
        self.size, self.locked, self.unseen = self.size[rows], self.locked[rows], self.unseen[rows]
        self.data = {name: take(values, rows) for name, values in self.data.items()}

    def with_faces(self, faces: Array, numbered: str = "") -> "Surface":
        """A copy that has only these faces and their vertices. The data `numbered` gives each one's row here."""
        used = mask_of(faces, len(self.points))
        part, rows = replace(self, _edges=None), np.flatnonzero(used)
        part.select_vertices(rows, (np.cumsum(used) - 1).take(faces))
        if numbered:
            part.data[numbered] = rows
        return part

    def patch(self, free: Array) -> tuple["Surface", "Surface"]:
        """Split off the faces at the free vertices, with all else locked, from the rest. `rejoin` undoes it."""
        free = free & ~self.locked
        inside = touching(self.faces, free)
        rest = replace(self, faces=self.faces.compress(~inside, axis=0), _edges=None)
        data = self.data | {"seam": np.where(free, -1, np.arange(len(free)))}
        part = replace(self, locked=~free, unseen=rest.valence(), data=data)
        return part.with_faces(self.faces.compress(inside, axis=0)), rest

    def rejoin(self, patch: "Surface") -> "Surface":
        whole = Surface.together([self, patch])
        target = np.arange(len(whole.points))
        target[len(self.points) :][patch.locked] = patch.data["seam"][patch.locked]
        return whole.with_faces(target.take(whole.faces))


def _pair_half_edges(faces: Array, vertex_count: int) -> Edges:
    """By hashing, which takes a third of the time of sorting. Only the edges that collide are sorted."""
    tail, head, opposite = faces.ravel(), np.empty_like(faces), np.empty_like(faces)
    head[:, :2], head[:, 2], opposite[:, 1:], opposite[:, 0] = faces[:, 1:], faces[:, 0], faces[:, :2], faces[:, 2]
    head, opposite = head.ravel(), opposite.ravel()
    keys, rising = edge_keys(tail, head, vertex_count), tail < head
    left, falling = np.flatnonzero(rising), np.flatnonzero(~rising)
    bits = len(keys).bit_length() + 1
    slots = (keys * _SCRAMBLE >> 63 - bits) & (1 << bits) - 1
    table = np.zeros(1 << bits, np.int32)
    table[slots.take(falling)] = falling
    right = table.take(slots.take(left)).astype(np.int64)
    missed = np.flatnonzero((keys.take(right) != keys.take(left)) | (right == left))
    right[missed] = left[missed]
    rising[right] = True
    order, spare = sorting(keys[falling := np.flatnonzero(~rising)])
    found = lookup(spare, keys[left[missed]])
    right[missed[found >= 0]] = falling[order[found[found >= 0]]]
    if (found < 0).any():
        paired = np.flatnonzero(left != right)
        left, right = left.take(paired), right.take(paired)
    return Edges(tail.take(left), head.take(left), opposite.take(left), opposite.take(right), left, right)
