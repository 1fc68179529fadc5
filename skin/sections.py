"""The skeleton's unbranched sections, as curves that can be sampled anywhere.

Each section has two arms, one for each end: arm `2s` starts at section `s`'s parent node, and `2s + 1` at its last.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, expand, norm, offsets, unit
from ..core.morphology.skeleton import Skeleton
from ..core.morphology.tree import child_counts, section_order


@dataclass(frozen=True, eq=False)
class Sections:
    """One row for each node of each section, the parent node included. `ends` are each section's first and last row.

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
        points = np.stack([np.interp(arc, self.arc, column) for column in self.points.T], axis=-1)
        return points, np.interp(arc, self.arc, self.radii)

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


def sections_of(skeleton: Skeleton) -> Sections:
    """Sections end at forks, tips and links, and parents come first. A lone node is a section of no length."""
    parents = skeleton.parents
    children = child_counts(parents)
    is_end = (children != 1) | (parents < 0)
    is_end[skeleton.links] = True
    is_lone = (parents < 0) & (children == 0)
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
    return Sections(node, points, radii, np.cumsum(lengths), steps, np.column_stack([bounds[:-1], bounds[1:] - 1]))
