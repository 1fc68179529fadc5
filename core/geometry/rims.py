"""Put the edges round holes in order, and join pairs of rims with bands of triangles, all at once."""

from typing import NamedTuple, Self

import numpy as np

from ..arrays import Array, expand, offsets

# In turns. Of two edges with the same middle, the near rim's goes first, whatever the rounding.
_TIE = 1e-8


class Rims(NamedTuple):
    """Closed loops, one after another, each of which goes anticlockwise about an axis.

    Loop i has `sizes[i]` of the `vertices` (n,). `middles` (n,) is the angle about the axis, in turns, of the middle of
    the edge from each vertex to the next. Whole turns do not matter.
    """

    vertices: Array
    sizes: Array
    middles: Array

    @classmethod
    def at_angles(cls, vertices: Array, sizes: Array, turns: Array) -> Self:
        """From the vertices' own angles (n,), in turns. No edge may span half a turn."""
        return cls(vertices, sizes, turns + _shortest(turns[following(sizes)] - turns) / 2)

    @classmethod
    def regular(cls, first: Array, sizes: Array, phase: Array | float = 0.0) -> Self:
        """Regular polygons whose vertices are numbered on from `first`. That one lies `phase` edges round."""
        rim, rank = expand(sizes)
        return cls(first[rim] + rank, sizes, (rank + 0.5 + np.broadcast_to(phase, len(sizes))[rim]) / sizes[rim])

    def winding_numbers(self) -> Array:
        """How often each loop goes round its axis."""
        steps = _shortest(self.middles[following(self.sizes)] - self.middles)
        return np.rint(np.bincount(expand(self.sizes)[0], steps, len(self.sizes))).astype(np.int64)


class Bands(NamedTuple):
    """`faces` has a triangle on each near edge, in their order, and then one on each far edge.

    `fans` counts, for each near edge, the far edges whose triangles meet at its head.
    """

    faces: Array
    fans: Array


def join_rims(near: Rims, far: Rims) -> Bands:
    """Join each near rim to the far rim of the same row, taking the edges of both in the order of their middles.

    The two share an axis, and the direction from which angles count. The faces run along the near rim and against the
    far one, so they face outward if the far rim lies ahead on the axis.

    A near rim has at least three edges, and may double back. A far rim's angles must rise through one turn, or it may
    be a single vertex. The band folds unless the near rim's winding number is 1.
    """
    rim, starts, onward = expand(near.sizes)[0], offsets(near.sizes), following(near.sizes)
    far_rim, far_starts = expand(far.sizes)[0], offsets(far.sizes)
    first, size = starts[rim], far.sizes[rim]

    # Each near edge takes the far vertex that is reached by then, counted on through whole turns.
    origin = far.middles[far_starts[:-1]]
    unwound = np.cumsum(_shortest(np.diff(near.middles, prepend=0)))
    laps, turn = np.divmod(unwound - unwound[first] + near.middles[first] - origin[rim] - _TIE, 1)
    passed = np.searchsorted(2 * far_rim + (far.middles - origin[far_rim]) % 1, 2 * rim + turn, "right")
    apex = laps.astype(np.int64) * size + passed - far_starts[rim]
    # It never takes one behind the last, nor one past a full turn.
    advance = np.maximum.accumulate(np.clip(apex - apex[first], 0, size) + far_starts[rim]) - far_starts[rim]
    apex = apex[first] + advance
    fans = (np.where(onward == first, size, advance[onward]) - advance) * (size > 1)

    def far_vertices(edges: Array | slice, steps: Array | int) -> Array:
        return far.vertices[far_starts[rim[edges]] + (apex[edges] + steps) % size[edges]]

    edge, rank = expand(fans)
    on_near = np.column_stack([near.vertices, near.vertices[onward], far_vertices(slice(None), 0)])
    on_far = np.column_stack([near.vertices[onward[edge]], far_vertices(edge, rank + 1), far_vertices(edge, rank)])
    return Bands(np.concatenate([on_near, on_far]), fans)


def join_rings(sizes: Array, phase: Array, rows: Array) -> Array:
    """The faces from each of these `rows` of regular polygons to the next. Their vertices are numbered in turn.

    Polygon i has `sizes[i]` vertices, of which the first lies `phase[i]` edges round. A tube may end in a single one.
    """
    starts = offsets(sizes)
    return join_rims(*(Rims.regular(starts[ring], sizes[ring], phase[ring]) for ring in (rows, rows + 1))).faces


def order_rims(tail: Array, head: Array, hole: Array, count: int) -> tuple[Array, Array]:
    """Put the edges from `tail` to `head` round each of `count` holes end to end. The three arrays are (n,).

    Gives the edges' rows, hole by hole and each from its first; and which holes (count,) have one simple loop of three
    edges or more. The other holes' edges are left out. Two holes may share vertices.
    """
    vertex_count = np.int64(max(tail.max(initial=0), head.max(initial=0))) + 1
    tail, head = (hole.astype(np.int64) * vertex_count + end for end in (tail, head))
    by_tail = np.argsort(tail)
    onward = by_tail.take(np.searchsorted(tail, head, sorter=by_tail), mode="clip")
    sizes, rank = np.bincount(hole, minlength=count), np.full(len(tail), -1)
    first = at = np.unique(hole, return_index=True)[1]
    for step in range(sizes.max(initial=0)):
        rank[at] = step
        at = onward[at[tail[onward[at]] == head[at]]]
        at = at[rank[at] < 0]
    # A loop is simple if the walk meets all its edges, and then comes back to the first.
    broken = rank < 0
    broken[np.setdiff1d(first, onward[tail[onward] == head])] = True
    simple = (sizes >= 3) & (np.bincount(hole[broken], minlength=count) == 0)
    order = np.lexsort((rank, hole))
    return order[simple[hole[order]]], simple


def following(sizes: Array) -> Array:
    """For closed loops of these sizes, one after another: the row that follows each in its loop."""
    starts = offsets(sizes[sizes > 0])
    rows = np.arange(1, starts[-1] + 1)
    rows[starts[1:] - 1] = starts[:-1]
    return rows


def _shortest(turns: Array) -> Array:
    """The same angles, from -1/2 to 1/2."""
    return (turns + 0.5) % 1 - 0.5
