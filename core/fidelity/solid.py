"""The traced solid: the somata, and a round cone for each segment of cable."""

import numpy as np

from ..arrays import Array, dot, norm, take
from ..cones import lean_of, nearest_ball
from ..morphology.model import SOMA
from ..morphology.skeleton import Skeleton
from ..morphology.swellings import with_swollen_roots
from .lookup import ConeLookup

# Points are compared with their cones in batches, which bounds memory where samples lie very densely.
_BATCH = 4096


class TracedSolid:
    """Cone `i` runs from node `above[i]` of `skeleton` to node `node[i]`. A lone node is a cone of no length.

    That skeleton includes the swellings. Nodes past its own lie inside a soma, where each stem's cone begins.

    `margin`, in radii, is how far above a cone a point may lie and still be compared with it.
    """

    def __init__(self, skeleton: Skeleton, margin: float = 0.0) -> None:
        skeleton = with_swollen_roots(skeleton)
        points, radii, parents = _with_stem_roots(skeleton)
        is_cable = np.arange(len(points)) < len(skeleton)
        is_cable[skeleton.soma_nodes] = False
        hangs = (parents >= 0) & is_cable
        lone = ~hangs & is_cable
        lone[parents[hangs]] = False
        self.skeleton, self.somata, self.node = skeleton, skeleton.somata, np.flatnonzero(hangs | lone)
        self.radii = radii
        self.above = np.where(hangs, parents, np.arange(len(parents)))[self.node]
        self.start, self.r0, self.r1 = points[self.above], radii[self.above], radii[self.node]
        step = points[self.node] - self.start
        self.length = np.maximum(norm(step), 1e-9 * self.r1)
        self.axis = np.where((norm(step) > 0)[:, None], step / self.length[:, None], [1.0, 0.0, 0.0])
        self.lean, self.taper = lean_of(self.length, self.r0, self.r1), (self.r1 - self.r0) / self.length
        # Where cable is traced twice, this decides for the same cone everywhere, which rounding would not.
        self._rank = np.linspace(0, 1e-7, len(self.node)) * np.minimum(self.r0, self.r1)
        self._lookup = ConeLookup(self.start, step, self.r0 * (1 + margin), self.r1 * (1 + margin))

    def __len__(self) -> int:
        return len(self.node)

    def above_cones(self, points: Array, cone: Array) -> tuple[Array, Array]:
        """Each point's height above its own cone, and the radius of the cone's ball that it is nearest to."""
        offset = points - take(self.start, cone)
        along = dot(offset, take(self.axis, cone))
        squared = np.maximum(dot(offset, offset) - along * along, 0)
        at = nearest_ball(along, np.sqrt(squared), self.length[cone], self.lean[cone])
        radius = self.r0[cone] + self.taper[cone] * at
        return np.sqrt((along - at) ** 2 + squared) - radius, radius

    def above_cable(self, points: Array) -> tuple[Array, Array]:
        """Each point's least height above the cones that it is in or near, and that cone; else infinity and -1."""
        height, nearest = np.full(len(points), np.inf), np.full(len(points), -1)
        for start in range(0, len(points), _BATCH):
            batch = points[start : start + _BATCH]
            for point, cone in self._lookup.pairs(batch):
                own = self.above_cones(take(batch, point), cone)[0] + self._rank[cone]
                point += start
                np.minimum.at(height, point, own)
                least = own == height[point]
                nearest[point[least]] = cone[least]
        return height, nearest

    def above_somata(self, points: Array, margin: float = 0.0, count: int | None = None) -> tuple[Array, Array]:
        """Each point's least height above the first `count` somata, within `margin` radii of their boxes, and which."""
        height, nearest = np.full(len(points), np.inf), np.zeros(len(points), np.int64)
        for number, soma in enumerate(self.somata[:count]):
            rows = soma.near(points, margin * soma.radii[0])
            own = soma.surface(points[rows])[0]
            nearest[rows[own < height[rows]]] = number
            height[rows] = np.minimum(height[rows], own)
        return height, nearest


def _with_stem_roots(skeleton: Skeleton) -> tuple[Array, Array, Array]:
    """Points, radii and parents, with a new root for each stem inside its soma, which it so meets at full width."""
    points, radii, parents = [skeleton.points], [skeleton.radii], skeleton.parents.copy()
    count, traced = len(skeleton), skeleton.traced
    for soma, node in zip(skeleton.somata, skeleton.soma_nodes, strict=True):
        stems, sample = np.flatnonzero(skeleton.parents == node), skeleton.segment[node]
        starts, own = skeleton.points[stems], skeleton.radii[stems]
        # The segment from an untyped soma is a cone from its whole ball.
        is_cone = (traced.types[sample] != SOMA) & (traced.parents[skeleton.segment[stems]] == sample)
        depth = norm(starts - soma.centres[0]) if soma.is_ball else np.minimum(own, soma.radii[0])
        points.append(starts - depth[:, None] * soma.surface(starts)[1])
        radii.append(np.where(is_cone, soma.radii[0] * (1 - 1e-6), own))
        parents[stems], count = count + np.arange(len(stems)), count + len(stems)
    return np.vstack(points), np.concatenate(radii), np.pad(parents, (0, count - len(parents)), constant_values=-1)
