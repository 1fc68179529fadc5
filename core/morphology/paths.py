"""Distances between nodes along the cable. They are infinite between separate trees."""

import numpy as np

from ..arrays import Array, distinct
from .resample import limit_taper
from .sections import cable_in_radii, cable_lengths, section_ends
from .skeleton import Skeleton
from .tree import sum_from_root

# A thin twig starts inside its thick trunk. Until it has emerged, it counts as tapering from the trunk at this slope.
_EMERGENCE = 0.45
# The share of a path's length in its own radii that counts, and the most by which that can lengthen it.
_OWN_RADII, _MOST_STRETCHED = 0.4, 3.0
# In place of a fork: one section descends from the other, or they are of separate trees.
_IN_LINE, _UNRELATED = -2, -1


class Paths:
    """Distances are kept in two rows: as lengths, and in the cable's own radii."""

    def __init__(self, skeleton: Skeleton) -> None:
        parents, ends = skeleton.parents, section_ends(skeleton)
        lengths = np.array([cable_lengths(skeleton), cable_in_radii(limit_taper(skeleton, _EMERGENCE))])
        starts = (parents < 0) | ends[parents]
        self._depths = np.array([sum_from_root(parents, row) for row in lengths])
        self.depth, self.section = self._depths[0], np.cumsum(starts) - 1
        self._last = np.flatnonzero(ends)
        above = np.where(parents[starts] < 0, -1, self.section[parents[starts]])
        self._level = sum_from_root(above, (above >= 0).astype(np.int64))
        self._jumps = [np.where(above < 0, np.arange(len(above)), above)]
        for _ in range(int(self._level.max()).bit_length() - 1):
            self._jumps.append(self._jumps[-1][self._jumps[-1]])
        self._detours = self._nearest_links(skeleton, lengths) if len(skeleton.links) else []

    def between(self, a: Array, b: Array) -> Array:
        return self._both(a, b)[0]

    def remoteness(self, a: Array, b: Array, width: Array) -> tuple[Array, Array]:
        """The distance; and that in units of `width`, the sum of two radii, or more if it leads through thinner cable.

        A twig that has run many of its own radii is remote from the trunk, however near in the trunk's terms.
        """
        length, in_radii = self._both(a, b)
        return length, np.clip(_OWN_RADII * in_radii, length / width, _MOST_STRETCHED * length / width)

    def _both(self, a: Array, b: Array) -> Array:
        distance = self._in_tree(a, b)
        # Loops are short cuts. Each end tries its two nearest links, which is exact for the short ways that matter.
        for far_a, way_a in self._detours:
            distance = np.minimum(distance, way_a[:, a] + self._in_tree(far_a[a], b))
            distance = np.minimum(distance, way_a[:, b] + self._in_tree(far_a[b], a))
            for far_b, way_b in self._detours:
                distance = np.minimum(distance, way_a[:, a] + self._in_tree(far_a[a], far_b[b]) + way_b[:, b])
        return distance

    def _in_tree(self, a: Array, b: Array) -> Array:
        ours, theirs = self._depths.take(a, axis=1), self._depths.take(b, axis=1)
        distance = np.abs(ours - theirs)
        rows = np.flatnonzero(self.section.take(a) != self.section.take(b))
        u, v = self.section.take(a[rows]), self.section.take(b[rows])
        # Many pairs of nodes share their pair of sections.
        first, pair = distinct(u.astype(np.int64) * len(self._last) + v)
        fork = self._forks(u[first], v[first])[pair]
        rows, fork = rows[fork != _IN_LINE], fork[fork != _IN_LINE]
        through = ours.take(rows, axis=1) + theirs.take(rows, axis=1) - 2 * self._depths.take(fork, axis=1)
        distance[:, rows] = np.where(fork == _UNRELATED, np.inf, through)
        return distance

    def _forks(self, u: Array, v: Array) -> Array:
        """The node at which the ways to two sections part."""
        u, v = np.where(self._level[u] > self._level[v], (u, v), (v, u))
        gap = self._level[u] - self._level[v]
        for bit, jump in enumerate(self._jumps):
            u = np.where(gap >> bit & 1, jump[u], u)
        in_line = u == v
        for jump in reversed(self._jumps):
            u, v = np.where(jump[u] != jump[v], (jump[u], jump[v]), (u, v))
        u, v = self._jumps[0][u], self._jumps[0][v]
        return np.where(in_line, _IN_LINE, np.where(u == v, self._last[u], _UNRELATED))

    def _nearest_links(self, skeleton: Skeleton, lengths: Array) -> list[tuple[Array, Array]]:
        """For the nearest linked tip, and for the nearest of their partners: its other half, and the way to it."""
        child = np.flatnonzero(skeleton.parents >= 0)
        parent, length = skeleton.parents[child], lengths[:, child]
        detours = []
        for near, far in (skeleton.links.T, skeleton.links.T[::-1]):
            other, way = np.zeros(len(skeleton), np.int64), np.full(lengths.shape, np.inf)
            other[near], way[:, near] = far, 0
            for _ in range(32):
                for source, sink in ((parent, child), (child, parent)):
                    rows = np.flatnonzero(way[0, source] + length[0] < way[0, sink])
                    other[sink[rows]], way[:, sink[rows]] = other[source[rows]], way[:, source[rows]] + length[:, rows]
            detours.append((other, way))
        return detours
