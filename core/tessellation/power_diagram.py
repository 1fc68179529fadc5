"""Share the sphere among round caps, so that each lies in a convex cell of its own.

This is the power diagram of the caps, the dual of the convex hull of their poles: each cap's axis over the cosine of
its radius. After Sugihara (2002), "Laguerre Voronoi diagram on the sphere".
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, components, cross, dot, offsets, perpendicular, sum_by, take, unit
from ..morphology.tree import sum_from_root
from ..scaffold.sphere import gift_wrap, jitter

# Flat and symmetric forks put four caps on one circle. This share of their radii, and this angle, break the tie.
JITTER = 2e-3, 1e-5
# An edge shorter than this share of its smaller cap's radius shrinks to a point. Where those ties were, it is tiny.
SHORTEST_EDGE = 0.15
# Longer edges than this angle get a corner on the way, so that each has one shortest arc and the coarse mesh a crotch.
LONGEST_EDGE = 1.0
# That corner goes where the two caps are closest, but no nearer to an end than this share of the edge.
LEAST_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class PowerDiagram:
    """`corners` are unit vectors, and `edges` the great arcs between pairs of them.

    Cell `c` has the sides from `starts[c]` to `starts[c + 1]`, anticlockwise. Each side is the edge `sides[i]`,
    which runs that way round if `forward[i]`.
    """

    corners: Array
    edges: Array
    sides: Array
    forward: Array
    starts: Array


def power_diagram(axes: Array, radii: Array, counts: Array) -> PowerDiagram:
    """The diagrams of many spheres at once, with `counts` caps each. Each has two or more, which do not overlap."""
    shaken = unit(axes + jitter(len(axes), 1) * (JITTER[0] * radii + JITTER[1])[:, None])
    poles = shaken / np.cos(radii)[:, None]
    cell, neighbour, tail, following, corners = _dual(poles, counts)
    head = tail[following]
    keys = cell * len(axes) + neighbour
    order = np.argsort(keys)
    twin = order[np.searchsorted(keys, neighbour * len(axes) + cell, sorter=order)]
    pair = np.repeat(counts == 2, counts)[cell]
    twin[pair] = _twins_of_pairs(np.flatnonzero(pair))

    # Each edge is described by the one of its two sides that comes first.
    lead = np.flatnonzero(np.arange(len(cell)) < twin)
    start, end, left, right = take(corners, tail[lead]), take(corners, head[lead]), cell[lead], neighbour[lead]
    onward = unit(cross(take(poles, left) - take(poles, right), start))
    angles = np.arctan2(np.abs(dot(end, onward)), dot(end, start))
    short = angles < SHORTEST_EDGE * np.minimum(radii[left], radii[right]) + 10 * JITTER[1]
    merged = components(len(corners), tail[lead[short]], head[lead[short]])
    corners = unit(sum_by(merged, corners, merged.max(initial=-1) + 1))
    long = np.flatnonzero(angles > LONGEST_EDGE)
    between = take(axes, left[long]) + take(axes, right[long])
    closest = np.arctan2(dot(between, onward[long]), dot(between, start[long]))
    closest = np.where(pair[lead[long]] | (closest < 0), angles[long] / 2, closest)
    turn = np.clip(closest, LEAST_SHARE * angles[long], (1 - LEAST_SHARE) * angles[long])[:, None]

    divisions = np.zeros(len(cell), np.int64)
    divisions[lead] = np.where(short, 0, 1 + (angles > LONGEST_EDGE))
    first = offsets(divisions)[:-1]
    edges = np.repeat(np.column_stack([merged[tail], merged[head]]), divisions, axis=0)
    edges[first[lead[long]], 1] = edges[first[lead[long]] + 1, 0] = len(corners) + np.arange(len(long))
    corners = np.vstack([corners, np.cos(turn) * start[long] + np.sin(turn) * onward[long]])

    side = _in_turn(cell, following)
    own = np.minimum(side, twin[side])
    row = np.repeat(np.arange(len(side)), divisions[own])
    rank, forward = np.arange(len(row)) - offsets(divisions[own])[row], (own == side)[row]
    sides = first[own[row]] + np.where(forward, rank, divisions[own[row]] - 1 - rank)
    return PowerDiagram(corners, edges, sides, forward, offsets(np.bincount(cell[side[row]], minlength=len(axes))))


def _dual(poles: Array, counts: Array) -> tuple[Array, Array, Array, Array, Array]:
    """For each side: its cell, the cell across it, the corner where it starts, and the next side. Then the corners."""
    starts = offsets(counts)[:-1]
    hulls = [np.empty((0, 3), np.int64)]
    for count in np.unique(counts[counts > 2]):
        caps = starts[counts == count, None] + np.arange(count)
        hulls.append(caps.ravel()[_hulls(poles[caps])])
    triangles = np.concatenate(hulls)
    a, b, c = take(poles, triangles.T)
    # Going anticlockwise round `a`, the corner of the triangle (a, b, c) ends the side towards b and starts that to c.
    cell, before, neighbour = (np.roll(triangles, -shift, axis=1).ravel() for shift in range(3))
    keys = cell * len(poles) + before
    order = np.argsort(keys)
    following = order[np.searchsorted(keys, cell * len(poles) + neighbour, sorter=order) % max(len(keys), 1)]

    # Two caps share one great circle, which is cut in two at any point and its opposite.
    one = starts[counts == 2, None]
    north = perpendicular(poles[one[:, 0]] - poles[one[:, 0] + 1])
    rank = np.arange(len(one))[:, None]
    return (
        np.r_[cell, (one + np.array([0, 0, 1, 1])).ravel()],
        np.r_[neighbour, (one + np.array([1, 1, 0, 0])).ravel()],
        np.r_[np.arange(len(cell)) // 3, (len(triangles) + 2 * rank + [0, 1, 0, 1]).ravel()],
        np.r_[following, (len(cell) + 4 * rank + [1, 0, 3, 2]).ravel()],
        np.vstack([unit(cross(b - a, c - a)), np.stack([north, -north], axis=1).reshape(-1, 3)]),
    )


def _twins_of_pairs(sides: Array) -> Array:
    return sides.reshape(-1, 4)[:, ::-1].ravel()


def _hulls(poles: Array) -> Array:
    """Each hull starts from the edge that falls least steeply from its first pole."""
    count, size = poles.shape[:2]
    first = size * np.arange(count, dtype=np.int64)
    if size == 3:
        return (first[:, None] + [0, 1, 2, 0, 2, 1]).reshape(-1, 3)
    up, spans = unit(poles[:, 0]), unit(poles[:, 1:] - poles[:, :1])
    second = dot(spans, up[:, None]).argmax(axis=1)
    span = spans[np.arange(count), second]
    front = np.column_stack([first, first + second + 1])
    return gift_wrap(poles, front, unit(up - dot(up, span)[:, None] * span), front[:0])


def _in_turn(cell: Array, following: Array) -> Array:
    """The sides, cell by cell, each followed by the next."""
    before = np.empty(len(cell), np.int64)
    before[following] = np.arange(len(cell))
    before[np.unique(cell, return_index=True)[1]] = -1
    return np.lexsort((sum_from_root(before, np.ones(len(cell), np.int64)), cell))
