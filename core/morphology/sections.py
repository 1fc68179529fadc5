"""A skeleton's unbranched sections, and distances along it."""

import numpy as np

from ..arrays import Array
from .skeleton import Skeleton
from .tree import child_counts, sum_from_root


def section_ends(skeleton: Skeleton) -> Array:
    """Roots, forks, tips, linked nodes, and the neurites' first nodes on the soma."""
    ends = (child_counts(skeleton.parents) != 1) | (skeleton.parents < 0)
    ends[skeleton.links] = True
    if skeleton.soma:
        ends |= skeleton.parents == 0
    return ends


def widened(skeleton: Skeleton, marked: Array, steps: int) -> Array:
    """The marked nodes and those within some steps of them, not counting steps through the soma."""
    marked, child = marked.copy(), np.flatnonzero(skeleton.parents >= (1 if skeleton.soma else 0))
    for _ in range(steps):
        near = child[marked[child] | marked[skeleton.parents[child]]]
        marked[near] = marked[skeleton.parents[near]] = True
    return marked


def cable_lengths(skeleton: Skeleton) -> Array:
    """Segment lengths, with nothing counted inside the soma."""
    return skeleton.lengths * (skeleton.parents != 0) if skeleton.soma else skeleton.lengths


def parent_radii(skeleton: Skeleton) -> Array:
    """The radius at which each node's segment starts: its own at a root or on the soma."""
    return np.where(skeleton.parents < (1 if skeleton.soma else 0), skeleton.radii, skeleton.radii[skeleton.parents])


def length_in_radii(length: Array, r0: Array, r1: Array) -> Array:
    """The integral of ds / r along a cone."""
    growth = np.log(r1 / r0)
    flat = np.abs(growth) < 1e-9
    return length / r0 * np.where(flat, 1, growth / np.where(flat, 1, np.expm1(growth)))


def share_of_length(share_in_radii: Array, r0: Array, r1: Array) -> Array:
    """How far along a cone a share of its length in radii is reached."""
    growth = np.log(r1 / r0)
    flat = np.abs(growth) < 1e-9
    return np.where(flat, share_in_radii, np.expm1(growth * share_in_radii) / np.where(flat, 1, np.expm1(growth)))


def cable_in_radii(skeleton: Skeleton) -> Array:
    return length_in_radii(cable_lengths(skeleton), parent_radii(skeleton), skeleton.radii)


class Paths:
    """Distances between nodes along the cable; infinite between separate trees."""

    def __init__(self, skeleton: Skeleton) -> None:
        parents, ends = skeleton.parents, section_ends(skeleton)
        starts = (parents < 0) | ends[parents]
        self.depth = sum_from_root(parents, cable_lengths(skeleton))
        self.section = np.cumsum(starts) - 1
        self._last = np.flatnonzero(ends)
        above = np.where(parents[starts] < 0, -1, self.section[parents[starts]])
        self._level = sum_from_root(above, (above >= 0).astype(np.int64))
        self._jumps = [np.where(above < 0, np.arange(len(above)), above)]
        for _ in range(int(self._level.max()).bit_length() - 1):
            self._jumps.append(self._jumps[-1][self._jumps[-1]])
        self._detours = self._nearest_links(skeleton) if len(skeleton.links) else []

    def between(self, a: Array, b: Array) -> Array:
        distance = self._in_tree(a, b)
        # Loops are short cuts. Each end tries its two nearest links, which is exact for the short ways that matter.
        for far_a, way_a in self._detours:
            distance = np.minimum(distance, way_a[a] + self._in_tree(far_a[a], b))
            distance = np.minimum(distance, way_a[b] + self._in_tree(far_a[b], a))
            for far_b, way_b in self._detours:
                distance = np.minimum(distance, way_a[a] + self._in_tree(far_a[a], far_b[b]) + way_b[b])
        return distance

    def _in_tree(self, a: Array, b: Array) -> Array:
        distance = np.abs(self.depth[a] - self.depth[b])
        rows = np.flatnonzero(self.section[a] != self.section[b])
        u, v = self.section[a[rows]], self.section[b[rows]]
        u, v = np.where(self._level[u] > self._level[v], (u, v), (v, u))
        gap = self._level[u] - self._level[v]
        for bit, jump in enumerate(self._jumps):
            u = np.where(gap >> bit & 1, jump[u], u)
        rows, u, v = rows[u != v], u[u != v], v[u != v]
        for jump in reversed(self._jumps):
            u, v = np.where(jump[u] != jump[v], (jump[u], jump[v]), (u, v))
        u, v = self._jumps[0][u], self._jumps[0][v]
        through_fork = self.depth[a[rows]] + self.depth[b[rows]] - 2 * self.depth[self._last[u]]
        distance[rows] = np.where(u == v, through_fork, np.inf)
        return distance

    def _nearest_links(self, skeleton: Skeleton) -> list[tuple[Array, Array]]:
        """For the nearest linked tip, and for the nearest of their partners: its other half, and the way to it."""
        child = np.flatnonzero(skeleton.parents >= 0)
        parent, length = skeleton.parents[child], cable_lengths(skeleton)[child]
        detours = []
        for near, far in (skeleton.links.T, skeleton.links.T[::-1]):
            other, way = np.zeros(len(skeleton), np.int64), np.full(len(skeleton), np.inf)
            other[near], way[near] = far, 0
            for _ in range(32):
                for source, sink in ((parent, child), (child, parent)):
                    rows = np.flatnonzero(way[source] + length < way[sink])
                    other[sink[rows]], way[sink[rows]] = other[source[rows]], way[source[rows]] + length[rows]
            detours.append((other, way))
        return detours
