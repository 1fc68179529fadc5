"""A tree's sections, which are its unbranched runs of nodes: their ends, and distances along them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, components, expand, norm, offsets, unit
from .skeleton import Skeleton
from .tree import child_counts, forks_tips_and_roots, section_order


def section_ends(skeleton: Skeleton) -> Array:
    """Roots, forks, tips, linked nodes, and the neurites' first nodes on the soma."""
    ends = forks_tips_and_roots(skeleton.parents)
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


def stretches(skeleton: Skeleton, marked: Array) -> Array:
    """A label for each connected stretch of marked nodes. Every other node has one of its own."""
    child = np.flatnonzero(marked & (skeleton.parents >= 0) & marked[skeleton.parents])
    return components(len(skeleton), child, skeleton.parents[child])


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


@dataclass(frozen=True, eq=False)
class SectionCurves:
    """The sections as curves that can be sampled anywhere.

    Each has two arms, one for each end: arm `2s` starts at section `s`'s parent node, and `2s + 1` at its last.
    There is a row for each node of each section, the parent node included. `ends` are each section's first and last.
    `arc` is the path length through all rows, and `steps` the same in local radii; both jump between sections.
    """

    node: Array
    points: Array
    radii: Array
    arc: Array
    steps: Array
    ends: Array

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def lengths(self) -> Array:
        return self.arc[self.ends[:, 1]] - self.arc[self.ends[:, 0]]

    def at(self, arc: Array) -> tuple[Array, Array]:
        """Points and radii."""
        if not len(self.arc):
            return np.empty((*arc.shape, 3)), arc
        points = np.stack([np.interp(arc, self.arc, column) for column in self.points.T], axis=-1)
        return points, np.interp(arc, self.arc, self.radii)

    def place(self, arc: Array) -> tuple[Array, Array]:
        """The skeleton's node at or after each arc, and the share of the way there from that node's parent."""
        row = np.minimum(np.searchsorted(self.arc, arc), len(self.arc) - 1)
        span = self.arc[row] - self.arc[row - 1]
        return self.node[row], np.clip(1 - (self.arc[row] - arc) / np.where(span > 0, span, np.inf), 0, 1)

    def arc_of(self, arm: Array, distance: Array) -> Array:
        """The arc that lies `distance` along an arm, held within its section."""
        start, end = self.arc[self.ends[arm // 2, 0]], self.arc[self.ends[arm // 2, 1]]
        return np.clip(np.where(arm % 2, end - distance, start + distance), start, end)

    def along(self, arm: Array, distance: Array) -> tuple[Array, Array]:
        """Points and radii at a distance along arms. Past either end of its section, an arm runs straight on."""
        points, radii = self.at(self.arc_of(arm, distance))
        before, beyond = np.maximum(-distance, 0), np.maximum(distance - self.lengths[arm // 2], 0)
        for excess, end in ((before, arm), (beyond, arm ^ 1)):
            rows = np.flatnonzero(excess)
            points[rows] += excess[rows, None] * self._outward(end[rows])
        return points, radii

    def _outward(self, arm: Array) -> Array:
        row = self.ends.ravel()[arm]
        direction = unit(self.points[row] - self.at(self.arc_of(arm, self.radii[row]))[0])
        # A lone ball has no direction of its own.
        return np.where(direction.any(axis=1, keepdims=True), direction, np.outer(arm % 2 - 0.5, [2, 0, 0]))


def section_curves(skeleton: Skeleton, breaks: Array | None = None) -> SectionCurves:
    """Sections end at forks, tips, links and the nodes `breaks`, and parents come first. A lone node is one too."""
    parents = skeleton.parents
    is_end = forks_tips_and_roots(parents)
    is_end[skeleton.links] = True
    if breaks is not None:
        is_end[breaks] = True
    is_lone = (parents < 0) & (child_counts(parents) == 0)
    is_lone[0] &= skeleton.soma is None
    above = np.where(is_lone, np.arange(len(parents)), parents)
    order = section_order(parents, is_end)
    order = order[above[order] >= 0]
    starts = np.flatnonzero(is_end[above[order]])
    node = np.insert(order, starts, above[order[starts]])
    counts = np.diff(starts, append=len(order)) + 1
    bounds = offsets(counts)
    points, radii = skeleton.points[node], skeleton.radii[node]
    if skeleton.soma is not None:
        # The soma's radius is not its neurites'.
        at_soma = bounds[:-1][node[bounds[:-1]] == 0]
        radii[at_soma] = radii[at_soma + 1]
    is_first = expand(counts)[1] == 0
    lengths = np.where(is_first, radii, norm(points - np.roll(points, 1, axis=0)))
    steps = np.cumsum(2 * lengths / (radii + np.roll(radii, 1)))
    ends = np.column_stack([bounds[:-1], bounds[1:] - 1])
    return SectionCurves(node, points, radii, np.cumsum(lengths), steps, ends)
