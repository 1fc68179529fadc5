"""The traced soma, which every builder starts from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ...arrays import Array, chunks, dot, norm, unit
from ...geometry.search import SegmentSearch
from .grid import DistanceGrid

# The kinds that are traced by their membrane: their samples lie on no neurite's axis.
BY_MEMBRANE = ("outline", "stack")
_MOST_BALLS = 48
# In the largest ball's radii: the smallest ball worth keeping, and how far one may stick out of those kept.
_SMALLEST_BALL, _STICKS_OUT = 0.15, 0.04
_BALL_PATCHES = 1500


class Samples(NamedTuple):
    """SWC rows that trace a soma. Parents are rows among them, or -1."""

    points: Array
    radii: Array
    parents: Array


@dataclass(frozen=True, eq=False)
class Soma:
    """A cell body. `centres` and `radii` are inscribed balls, the largest first, which approximate it.

    Its true shape is `grid`, or without one the union of the balls; a one-point soma is one ball.
    `kind` says how it was traced, and `samples` would trace it again.
    `exact` is its area and volume where a formula gives them, with rims as sharp as they were traced.
    """

    centres: Array
    radii: Array
    kind: str = "point"
    grid: DistanceGrid | None = None
    samples: Samples | None = None
    exact: tuple[float, float] | None = None

    @classmethod
    def of(
        cls, grid: DistanceGrid, kind: str, samples: Samples | None, balls: tuple[Array, Array] | None = None
    ) -> Self:
        """The soma with the signed distances in `grid`. `balls` are any inscribed ones that lie between its nodes."""
        depth = -grid.heights.ravel()
        deep = np.flatnonzero(depth >= min(_SMALLEST_BALL * depth.max(), depth.max()))
        centres, radii = grid.places(deep), depth[deep]
        if balls:
            centres, radii = np.vstack([balls[0], centres]), np.r_[balls[1], radii]
        # A cylinder has many largest balls. The one in its middle comes first.
        central = norm(centres - np.average(centres, axis=0, weights=radii))
        first = int((radii - 0.01 * central).argmax())
        radii = np.minimum(radii, radii[first])
        rows = covering_balls(centres, radii, first, _MOST_BALLS, _STICKS_OUT)
        return cls(centres[rows], radii[rows], kind, grid.smoothed(), samples)

    @property
    def is_ball(self) -> bool:
        return self.grid is None and len(self.radii) == 1

    @cached_property
    def _shape(self) -> DistanceGrid:
        if self.grid is not None:
            return self.grid
        grid = DistanceGrid.around(self.centres, self.radii, self.radii[0])
        return grid.holding(above_balls(grid.nodes, self.centres, self.radii)[0]).smoothed()

    def surface(self, points: Array) -> tuple[Array, Array]:
        """Each point's height above the smooth membrane, negative inside, and the outward unit normal there."""
        if self.is_ball:
            offsets = points - self.centres[0]
            return norm(offsets) - self.radii[0], unit(offsets)
        return self._shape.surface(points)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Each point's height above the surface, negative inside, and the ball that it is nearest to."""
        height, ball = above_balls(points, self.centres, self.radii)
        return height if self.is_ball else self.surface(points)[0], ball

    def near(self, points: Array, margin: Array | float = 0.0) -> Array:
        """The rows of the points that lie in its box, or within `margin` of that."""
        low, high = self.box
        return np.flatnonzero(np.maximum(low - points, points - high).max(axis=1) <= margin)

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """The lowest and the highest corner of a box round it."""
        if self.is_ball:
            return self.centres[0] - self.radii[0], self.centres[0] + self.radii[0]
        points, margin = self.patches[0], self._shape.spacing / 2
        return points.min(axis=0) - margin, points.max(axis=0) + margin

    @property
    def middle(self) -> Array:
        """A point deep inside: the centre of the large ball that is nearest the middle of them all."""
        mean = np.average(self.centres, axis=0, weights=self.radii**3)
        large = self.centres[self.radii >= 0.7 * self.radii.max()]
        return large[norm(large - mean).argmin()]

    def exits(self, origin: Array, directions: Array) -> Array:
        """How far each ray from `origin`, along a unit direction, runs before it leaves for good; 0 if it misses."""
        if self.is_ball:
            offset = self.centres[0] - origin
            along = directions @ offset
            chord = self.radii[0] ** 2 - offset @ offset + along**2
            return np.maximum(np.where(chord > 0, along + np.sqrt(np.abs(chord)), 0), 0)
        # Walk each ray in from outside, by steps that cannot pass through the shape.
        least = self._shape.spacing / 2
        outer = np.full(len(directions), norm(self.patches[0] - origin).max() + 2 * least)
        inner, rows = outer.copy(), np.arange(len(directions))
        while len(rows):
            height = self.surface(origin + inner[rows, None] * directions[rows])[0]
            going = (height > 0) & (inner[rows] > 0)
            rows = rows[going]
            outer[rows] = inner[rows]
            inner[rows] = np.maximum(inner[rows] - np.maximum(height[going], least), 0)
        starts = origin + inner[:, None] * directions
        hit = self.surface(starts)[0] <= 0
        return hit * (inner + (outer - inner) * self.crossing(starts, origin + outer[:, None] * directions, 12))

    def crossing(self, inside: Array, outside: Array, halvings: int = 30) -> Array:
        """The share of the way from each point `inside` to its point `outside` at which the surface lies."""
        low, high = np.zeros(len(inside)), np.ones(len(inside))
        for _ in range(halvings):
            share = (low + high) / 2
            out = self.surface(inside + share[:, None] * (outside - inside))[0] >= 0
            low, high = np.where(out, low, share), np.where(out, share, high)
        return high

    @cached_property
    def patches(self) -> tuple[Array, Array]:
        """Points spread over the surface, and the area that each stands for."""
        if not self.is_ball:
            return self._shape.patches()
        rank = np.arange(_BALL_PATCHES)
        z, turn = 1 - (2 * rank + 1) / _BALL_PATCHES, rank * np.pi * (3 - 5**0.5)
        rays = np.column_stack([np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z])
        return self.centres[0] + self.radii[0] * rays, np.full(_BALL_PATCHES, self.area / _BALL_PATCHES)

    @property
    def area(self) -> float:
        if self.exact:
            return self.exact[0]
        return float(4 * np.pi * self.radii[0] ** 2 if self.is_ball else self.patches[1].sum())

    @property
    def volume(self) -> float:
        if self.exact:
            return self.exact[1]
        return float(4 / 3 * np.pi * self.radii[0] ** 3) if self.is_ball else self._shape.volume

    @property
    def equivalent_radius(self) -> float:
        """The radius of a ball of its volume."""
        return float(self.radii[0] if self.is_ball else np.cbrt(self.volume * 3 / (4 * np.pi)))

    def moved(self, offset: Array) -> Self:
        grid = self.grid and replace(self.grid, corner=self.grid.corner + offset)
        samples = self.samples and self.samples._replace(points=self.samples.points + offset)
        return replace(self, centres=self.centres + offset, grid=grid, samples=samples)

    def as_json(self) -> dict[str, Any]:
        """Its kind and size. `radius` is that of the largest ball inside it, which lies at `center`."""
        return {
            "kind": self.kind,
            "center": self.centres[0].tolist(),
            "radius": float(self.radii[0]),
            "equivalent_radius": self.equivalent_radius,
            "area": self.area,
            "volume": self.volume,
        }


def above_balls(points: Array, centres: Array, radii: Array) -> tuple[Array, Array]:
    """Each point's least height above a ball, and that ball."""
    if len(radii) == 1:
        return norm(points - centres[0]) - radii[0], np.zeros(len(points), np.int64)
    points, centres = points - centres[0], centres - centres[0]
    height, ball = np.empty(len(points)), np.empty(len(points), np.int64)
    for rows in chunks(len(points), 100_000 // len(radii) + 1):
        part = points[rows]
        squares = dot(part, part)[:, None] + dot(centres, centres) - 2 * part @ centres.T
        heights = np.sqrt(np.maximum(squares, 0)) - radii
        ball[rows] = heights.argmin(axis=1)
        height[rows] = heights[np.arange(len(part)), ball[rows]]
    return height, ball


def above_cones(points: Array, start: Array, end: Array, r0: Array, r1: Array) -> Array:
    """Each point's least height above a few round cones."""
    cones, heights = SegmentSearch(start, end, r0, r1), np.full(len(points), np.inf)
    for cone in range(len(start)):
        heights = np.minimum(heights, cones.distances(points, np.array([cone])))
    return heights


def covering_balls(centres: Array, radii: Array, first: int, most: int, tolerance: float) -> Array:
    """Rows of a few balls: `first`, then whichever sticks out most, until none does by `tolerance` of the first."""
    chosen, rows, sticks_out = [first], np.arange(len(radii)), np.full(len(radii), np.inf)
    while len(chosen) < most:
        last = chosen[-1]
        sticks_out = np.minimum(sticks_out, norm(centres[rows] - centres[last]) + radii[rows] - radii[last])
        left = sticks_out > tolerance * radii[first]
        rows, sticks_out = rows[left], sticks_out[left]
        if not len(rows):
            break
        # Of balls that stick out about as far, the larger covers more.
        chosen.append(int(rows[(sticks_out * np.sqrt(radii[rows])).argmax()]))
    return np.array(chosen)
