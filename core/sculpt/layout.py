"""Cut a skeleton into plain runs, which can be swept, and junction pieces, which must be sculpted."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, components, expand, offsets
from ..morphology.crowding import BLEND_REACH, OPENING, near_pairs, node_bends, node_slopes
from ..morphology.paths import Paths
from ..morphology.sections import stretches, widened
from ..morphology.skeleton import Skeleton
from ..morphology.tree import child_counts
from .body import SOMA_HALO

_SHARPEST_SWEPT_BEND = 0.72
_STEEPEST_PORT = 0.38
# A port must be clear of other branches' fields, which matter within this many of their radii of its surface.
_FELT_WITHIN = 1.75
_TOUCHING, _CLOSE = 1.1, 1.6
_SHORTEST_RUN, _SHORTEST_LOOP = 3, 8


@dataclass(frozen=True, eq=False)
class Junctions:
    """The nodes that cannot be swept; rows of two nodes that must share a piece; and the nodes that really touch.

    `crowd` labels each stretch of cable that runs close beside another. A piece that is in trouble takes in whole
    crowds, since no clean port can be cut within one.
    """

    marked: Array
    bound: Array
    touching: Array
    crowd: Array

    def with_nodes(self, nodes: Array) -> "Junctions":
        return replace(self, marked=self.marked | np.isin(self.crowd, self.crowd[nodes]))

    def with_crowds_at(self, nodes: Array) -> "Junctions":
        return self.with_nodes(nodes[np.bincount(self.crowd)[self.crowd[nodes]] > 1])

    def fusing(self, pairs: Array) -> "Junctions":
        touching = self.touching.copy()
        touching[pairs] = True
        return replace(self.with_nodes(pairs), bound=np.concatenate([self.bound, pairs]), touching=touching)


@dataclass(frozen=True, eq=False)
class Layout:
    """`piece` labels each node, -1 along runs. Run `i` is the nodes `run_nodes[run_starts[i] : run_starts[i + 1]]`.

    A run's end is either a tip or a port, where it meets a piece. `port_ends` counts ends as 2 * run + (0 or 1).
    Pieces with `cycles` of their own, or whose branches are `fused`, cannot grow from a sphere.
    """

    piece: Array
    count: int
    run_nodes: Array
    run_starts: Array
    port_ends: Array
    cycles: Array
    parts: Array
    fused: Array

    def nodes_in(self, chosen: Array) -> Array:
        """From a mask of pieces to a mask of nodes. Nodes along runs are in none."""
        return np.append(chosen, False)[self.piece]

    def beyond_ports(self, steps: int | Array) -> Array:
        """The node that lies this many steps into the run from each port."""
        run, at_end = np.divmod(self.port_ends, 2)
        return self.run_nodes[np.where(at_end, self.run_starts[run + 1] - 1 - steps, self.run_starts[run] + steps)]


def find_junctions(skeleton: Skeleton, paths: Paths) -> Junctions:
    parents, radii, count = skeleton.parents, skeleton.radii, len(skeleton)
    children = child_counts(parents)
    marked = widened(skeleton, node_bends(skeleton) + 0.5 * node_slopes(skeleton) > _SHARPEST_SWEPT_BEND, 2)
    marked |= widened(skeleton, children > 1, 1) | ((parents < 0) & (children == 0))
    on_soma, sunk = _at_soma(skeleton, paths)
    marked[on_soma] = True

    pairs = near_pairs(skeleton, paths, _FELT_WITHIN)
    ends, distance, width = np.column_stack([pairs.a, pairs.b]), pairs.distance(skeleton), pairs.width(skeleton)
    doubling_back = distance < 0.6 * pairs.path
    separate = doubling_back | (paths.section[pairs.a] != paths.section[pairs.b])
    overlapping = separate & (distance < _TOUCHING * width)
    marked[ends[overlapping]] = True
    felt = distance[:, None] < 1.1 * radii[ends] + _FELT_WITHIN * radii[ends[:, ::-1]]
    marked[ends[felt & (separate & (pairs.path < (BLEND_REACH - 0.5) * width))[:, None]]] = True

    crowded = np.isin(np.arange(count), ends[doubling_back & (distance < _CLOSE * width)])
    # A port's stub must keep out of a crowd too.
    junctions = Junctions(
        marked, ends[overlapping], np.zeros(count, bool), stretches(skeleton, widened(skeleton, crowded, 2))
    )
    # Near a fork, overlap is expected. Further on it closes a loop.
    contacts = ends[overlapping & (distance < 0.9 * OPENING * pairs.path)]
    return junctions.with_nodes(skeleton.links).fusing(np.vstack([contacts, np.column_stack([0 * sunk, sunk])]))


def _at_soma(skeleton: Skeleton, paths: Paths) -> tuple[Array, Array]:
    """The nodes that blend with the soma on their way out of it, and those that come back and touch it."""
    if not skeleton.soma:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    height, halo = skeleton.soma.nearest(skeleton.points)[0], SOMA_HALO * skeleton.radii[0]
    near = np.flatnonzero(height < halo + 1.2 * skeleton.radii)
    height, radii, from_soma = height[near], skeleton.radii[near], paths.between(0 * near, near)
    sunk = (from_soma > 0) & (height < np.minimum(1.2 * radii, 0.3 * from_soma - radii))
    return near[from_soma < 3 * (halo + radii)], near[sunk]


def lay_out(skeleton: Skeleton, junctions: Junctions) -> Layout:
    parents, count = skeleton.parents, len(skeleton)
    child = np.flatnonzero(parents >= 0)
    inside = junctions.marked.copy()
    near = child[inside[child] | inside[parents[child]]]
    inside[near] = inside[parents[near]] = True
    # On a steep taper or a bend the field strays from the swept tube, so no port may lie there.
    unfit = node_slopes(skeleton) + 0.5 * node_bends(skeleton) > _STEEPEST_PORT
    steep = child[unfit[child] | unfit[parents[child]]]
    taper = components(count, steep, parents[steep])
    inside = np.isin(taper, taper[inside])
    ties = np.concatenate([junctions.bound, skeleton.links])
    for _ in range(count + 1):
        plain = child[~(inside[child] & inside[parents[child]])]
        solid = child[inside[child] & inside[parents[child]]]
        label = components(count, np.r_[solid, ties[:, 0]], np.r_[parents[solid], ties[:, 1]])
        first = np.flatnonzero(inside[parents[plain]] | (parents[parents[plain]] < 0))
        lengths = np.diff(first, append=len(plain))
        start, end = parents[plain[first]], plain[first + lengths - 1]
        short = lengths < np.where(label[start] == label[end], _SHORTEST_LOOP, _SHORTEST_RUN)
        if not short.any():
            break
        inside[plain[np.repeat(short, lengths)]] = inside[start[short]] = True

    piece = np.full(count, -1)
    labels, piece[inside] = np.unique(label[inside], return_inverse=True)
    run, rank = expand(lengths + 1)
    run_nodes = np.where(rank == 0, start[run], plain[first[run] + rank - 1]) if len(run) else run
    port_ends = np.flatnonzero(inside[np.column_stack([start, end])].ravel())

    a, b = np.r_[solid, skeleton.links[:, 0]], np.r_[parents[solid], skeleton.links[:, 1]]
    one_of_each_part = np.flatnonzero(inside)[np.unique(components(count, a, b)[inside], return_index=True)[1]]
    parts, edges, nodes, touches = (
        np.bincount(piece[rows], minlength=len(labels)) for rows in (one_of_each_part, a, inside, junctions.touching)
    )
    fused = (touches > 0) | (parts > 1)
    return Layout(piece, len(labels), run_nodes, offsets(lengths + 1), port_ends, edges - nodes + parts, parts, fused)
