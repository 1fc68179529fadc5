"""Which of many points, segments or triangles lie within a distance of some points, and which is nearest.

Every answer is exact. Coordinates must be finite. A point or segment with radii is a ball or a round cone, and the
distance from it is negative inside.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ..arrays import Array, distinct, dot, expand, norm, take
from ..cones import lean_of, nearest_ball
from .boxes import BoxTree, Pairs, all_pairs, face_boxes
from .distances import closest_on_triangle

# A long, slanted segment would claim much empty space, so it gets a box for each stretch of this many radii.
_RADII_PER_BOX = 6
# Thin segments get at most about this many boxes each, on average.
_BOXES_PER_SEGMENT = 16
# Measuring this many pairs takes less time than building a tree and descending it.
_FEW_PAIRS = 10_000


class Search(ABC):
    """Shapes in a tree of boxes, which is built once and asked often. There may be none."""

    def __init__(self, low: Array, high: Array, anchors: Array, shape: Array | None = None) -> None:
        """Each box holds a part of a `shape` (n,), by default that of its own row; `anchors` has a point of it."""
        self._boxes, self._anchors, self._shape = (low, high), anchors, shape

    @cached_property
    def _tree(self) -> BoxTree:
        return BoxTree(*self._boxes)

    @abstractmethod
    def distances(self, points: Array, shapes: Array) -> Array:
        """From each of the `points` (k, 3) to its own of the `shapes` (k,)."""

    def candidates(self, points: Array, reach: Array | float = 0.0) -> Iterator[Pairs]:
        """Yield rows of `points` with shapes, in chunks: all that `within` finds, perhaps twice, and some others."""
        margin = np.asarray(reach, float)[..., None]
        return self._with_shapes(self._tree.touching(points - margin, points + margin))

    def within(self, points: Array, reach: Array | float = 0.0) -> tuple[Array, Array, Array]:
        """Each pair of a row of `points` (m, 3) and a shape that are at most `reach` apart, in order, and the distance.

        `reach` is a number or (m,), and not negative.
        """
        reach, found = np.broadcast_to(reach, len(points)), []
        for point, shape in self.candidates(points, reach):
            near = self.distances(take(points, point), shape) <= reach[point]
            found.append((point[near], shape[near]))
        point, shape = all_pairs(found)
        first = distinct(point * len(self._anchors) + shape)[0]
        point, shape = point[first], shape[first]
        return point, shape, self.distances(take(points, point), shape)

    def nearest(self, points: Array, limit: Array | float = np.inf) -> tuple[Array, Array]:
        """For each of the `points` (m, 3): the nearest shape, the first of equals, and the distance.

        Where none is within `limit`, a number or (m,) that is not negative, they are -1 and infinity.
        """
        limit, none = np.broadcast_to(limit, len(points)), len(self._anchors)
        nearest, least = np.full(len(points), none, np.int64), np.full(len(points), np.inf)
        if len(points) * none <= _FEW_PAIRS:
            pairs: Iterable[Pairs] = [np.divmod(np.arange(len(points) * none), none)]
        else:
            pairs = self._tree.closest(points, limit, self._anchors)
        for point, shape in self._with_shapes(pairs):
            distance, before = self.distances(take(points, point), shape), least[point]
            np.minimum.at(least, point, distance)
            nearest[point[distance < before]] = none
            best = distance == least[point]
            np.minimum.at(nearest, point[best], shape[best])
        found = (nearest < none) & (least <= limit)
        return np.where(found, nearest, -1), np.where(found, least, np.inf)

    def _with_shapes(self, chunks: Iterable[Pairs]) -> Iterator[Pairs]:
        return ((point, box if self._shape is None else self._shape[box]) for point, box in chunks)


class PointSearch(Search):
    """`centres` is (n, 3), and `radii` a number or (n,)."""

    def __init__(self, centres: Array, radii: Array | float = 0.0) -> None:
        self.centres, self.radii = centres, np.broadcast_to(radii, len(centres))
        super().__init__(centres - self.radii[:, None], centres + self.radii[:, None], centres)

    def distances(self, points: Array, shapes: Array) -> Array:
        return norm(points - take(self.centres, shapes)) - self.radii[shapes]


class SegmentSearch(Search):
    """`start` and `end` are (n, 3). The radii there, `r0` and `r1`, are numbers or (n,)."""

    def __init__(self, start: Array, end: Array, r0: Array | float = 0.0, r1: Array | float = 0.0) -> None:
        self.start, self.side = start, end - start
        self.r0, self.r1 = np.broadcast_to(r0, len(start)), np.broadcast_to(r1, len(start))
        self.length, radius = norm(self.side), np.maximum(self.r0, self.r1)
        self.lean = lean_of(self.length, self.r0, self.r1)
        stretch = np.maximum(_RADII_PER_BOX * radius, self.length.sum() / (_BOXES_PER_SEGMENT * len(start) + 1))
        counts = (self.length / (stretch + 1e-300)).astype(np.int64) + 1
        segment, rank = expand(counts)
        step = take(self.side / counts[:, None], segment)
        middle, half = take(start, segment) + (rank[:, None] + 0.5) * step, np.abs(step) / 2 + radius[segment, None]
        super().__init__(middle - half, middle + half, middle, segment)

    def shares(self, points: Array, shapes: Array) -> Array:
        """How far along its own segment, from 0 to 1, the ball lies that each point is nearest to."""
        offset, length = points - take(self.start, shapes), np.maximum(self.length[shapes], 1e-300)
        along = dot(offset, take(self.side, shapes)) / length
        away = np.sqrt(np.maximum(dot(offset, offset) - along * along, 0))
        return nearest_ball(along, away, length, self.lean[shapes]) / length

    def distances(self, points: Array, shapes: Array) -> Array:
        share = self.shares(points, shapes)
        centres = take(self.start, shapes) + share[:, None] * take(self.side, shapes)
        return norm(points - centres) - (1 - share) * self.r0[shapes] - share * self.r1[shapes]


class TriangleSearch(Search):
    """`vertices` is (v, 3), and `faces` (n, 3). They need not make a manifold."""

    def __init__(self, vertices: Array, faces: Array) -> None:
        self.vertices, self.faces = vertices, faces
        super().__init__(*face_boxes(vertices, faces), take(vertices, faces[:, 0]))

    def closest_points(self, points: Array, shapes: Array) -> Array:
        """The point (k, 3) of its own triangle that each is nearest to."""
        return closest_on_triangle(points, *take(self.vertices, take(self.faces, shapes).T).astype(float))

    def distances(self, points: Array, shapes: Array) -> Array:
        return norm(points - self.closest_points(points, shapes))
