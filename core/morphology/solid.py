"""The traced solid: the somata, and the ball that each segment sweeps. Builders aim at it, and fidelity measures it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, norm, take, unit
from ..geometry.search import SegmentSearch
from .model import SOMA
from .somata.model import BY_MEMBRANE, Soma
from .tree import nearest_marked, section_order

# In the neurite's radii: a length too small to matter.
NOTHING = 0.01
# In radii: a ball that differs by less than this from its parent's is the same ball.
_SAME_BALL = 1e-4


@dataclass(frozen=True, eq=False)
class TracedSolid:
    """A ball at each of the (n, 3) `points`, which is swept to its parent's. A radius of 0 was not measured.

    `member` gives the row of `somata` that each sample traces, or -1. The soma takes the place of those samples' balls.
    """

    points: Array
    radii: Array
    parents: Array
    types: Array
    member: Array
    somata: tuple[Soma, ...]

    @cached_property
    def cable(self) -> "RoundCones":
        return RoundCones(*self.balls)

    @cached_property
    def balls(self) -> tuple[Array, Array, Array, Array]:
        """The cable's points, radii, parents and types. A soma's samples keep their rows, with no radius and no link.

        A stem meets its soma at its own radius, so it gets a root of its own in a further row. Only the segment from a
        soma that no type code marks is a cone from the whole ball, as it was traced.
        """
        in_body, typed = self.member >= 0, self.types == SOMA
        child = np.flatnonzero(self.parents >= 0)
        parent = self.parents[child]
        leaves = ~in_body[child] & (in_body[parent] | (typed[parent] & ~typed[child]))
        enters = in_body[child] & ~in_body[parent]
        stem, sample = np.r_[child[leaves], parent[enters]], np.r_[parent[leaves], child[enters]]
        roots = self.points[sample]
        for number in np.unique(self.member[sample[in_body[sample]]]):
            own = self.member[sample] == number
            roots[own] = stem_roots(self.somata[number], self.points[stem[own]], self.radii[stem[own]], roots[own])
        # A hair less, so that this ball hides none of the soma's surface.
        widths = np.where(typed[sample], self.radii[stem], self.radii[sample] * (1 - 1e-6))
        parents = np.r_[np.where(in_body, -1, self.parents), np.full(leaves.sum(), -1), parent[enters]]
        parents[child[leaves]] = len(self.points) + np.arange(leaves.sum())
        radii = np.r_[np.where(in_body, 0, self.radii), widths]
        return np.vstack([self.points, roots]), radii, parents, np.r_[self.types, self.types[stem]]

    def roots_of_stems(self, samples: Array, starts: Array, depths: Array) -> Array:
        """For stems that leave a soma at `starts`, on the segments to these `samples`: the points that lie `depths`
        back along their cable, or where that cable begins."""
        points, _, parents, _ = self.balls
        back = np.where(parents[samples] < 0, samples, parents[samples])
        while (rows := (norm(points[back] - starts) < depths) & (parents[back] >= 0)).any():
            back[rows] = parents[back[rows]]
        inward = points[back] - starts
        return starts + unit(inward) * np.minimum(depths, norm(inward))[:, None]

    def without_stems(self) -> "TracedSolid":
        """The same with no segment between a soma and the first sample of a neurite."""
        return replace(self, parents=np.where(self.member[self.parents] >= 0, -1, self.parents))

    def above_somata(self, points: Array, margin: float = 0.0, count: int | None = None) -> tuple[Array, Array]:
        """Each point's least height above the first `count` somata, within `margin` radii of their boxes, and which."""
        height, nearest = np.full(len(points), np.inf), np.zeros(len(points), np.int64)
        for number, soma in enumerate(self.somata[:count]):
            rows = soma.near(points, margin * soma.radii[0])
            own = soma.surface(points[rows])[0]
            nearest[rows[own < height[rows]]] = number
            height[rows] = np.minimum(height[rows], own)
        return height, nearest


class Change(NamedTuple):
    """Something that the user asked for, or that the file left to be filled in, and the solid `before` it."""

    kind: str
    before: TracedSolid


def stem_roots(soma: Soma, stems: Array, radii: Array, samples: Array) -> Array:
    """Where the segments to these (n, 3) `stems` begin: at the soma `samples` that they hang from, if those lie on
    their axes, or else in the soma's nearest ball."""
    height, normal = soma.surface(samples)
    # From a flat end, a line to the side would run along the membrane.
    leaves = (height < -radii) | ((height < radii) & (dot(normal, unit(stems - samples)) > 0.5))
    on_axis = leaves & (soma.kind not in (*BY_MEMBRANE, "three_point", "pulled"))
    sunk = samples - normal * np.maximum(height + NOTHING * radii, 0)[:, None]
    on_axis &= soma.surface(sunk)[0] < 0
    return np.where(on_axis[:, None], sunk, soma.centres[soma.nearest(stems)[1]])


class RoundCones(SegmentSearch):
    """Round cone `i` runs from the ball `above[i]` to the ball `node[i]`. A lone ball is a cone of no length.

    `cone` is each ball's own cone, or its nearest ancestor's, or -1.
    """

    def __init__(self, points: Array, radii: Array, parents: Array, types: Array) -> None:
        rows, hangs = np.arange(len(points)), parents >= 0
        repeats = hangs & (norm(points - points[parents]) + np.abs(radii - radii[parents]) <= _SAME_BALL * radii)
        above = np.where(hangs, nearest_marked(parents, ~repeats)[parents], rows)
        is_cone = ~repeats & (np.maximum(radii, radii[above]) > 0)
        is_cone[above[is_cone & hangs]] &= hangs[above[is_cone & hangs]]
        self.node, self.above, self.radii = rows[is_cone], above[is_cone], radii
        self.types = types[self.node]
        self.cone = np.where(is_cone, np.cumsum(is_cone) - 1, -1)[nearest_marked(parents, is_cone)]
        super().__init__(points[self.above], points[self.node], radii[self.above], radii[self.node])
        # Where cable is traced twice, this decides for the same cone everywhere, which rounding would not. It differs
        # least between neighbours along a section, which nearly tie where they meet.
        rank = np.argsort(section_order(parents))[self.node] / len(parents)
        self._rank = 1e-7 * rank * np.minimum(self.r0, self.r1)

    def __len__(self) -> int:
        return len(self.node)

    def radii_at(self, points: Array, cones: Array) -> Array:
        """The radius of the ball of its own cone that each point is nearest to."""
        return self.r0[cones] + self.shares(points, cones) * (self.r1 - self.r0)[cones]

    def deepest(self, points: Array, reach: Array | float = 0.0) -> tuple[Array, Array]:
        """Each point's least height above the cones within `reach` or a little more, and that cone; or inf and -1."""
        height, deepest = np.full(len(points), np.inf), np.full(len(points), -1)
        for point, cone in self.candidates(points, reach):
            own = self.distances(take(points, point), cone) + self._rank[cone]
            np.minimum.at(height, point, own)
            least = own == height[point]
            deepest[point[least]] = cone[least]
        return height, deepest
