"""Find the primitive that each point is nearest to, and its rivals.

Every vertex has an owner, the primitive that it is nearest to, and every primitive a list of those that matter near it.
So a query costs the same however large the cell, and junctions never feel one another.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot_columns, norm, take, unit
from ..cones import lean_of, nearest_ball
from .neighbours import Neighbours
from .primitives import Primitives

# Away from a thin primitive, the radius that sets the edge length grows by this share of the distance.
_COARSENING = 0.6
# In its radii: a primitive that lies this much further off than the nearest changes nothing.
FELT = 1.1
# A normal that leans this much more along the axis than the cone's own does is on the ball at its end.
_OFF_THE_CONE = 0.15
# Lists longer than this are first sifted by a ball round each primitive: x² + y² + z² - reach² is negative within it.
_LONG_LIST, _WITHIN = 12, np.array([1, 1, 1, -1], np.float32)


@dataclass(frozen=True, eq=False)
class Growth:
    """Only the stretch of each cone from the share `low` to the share `high` has grown, and none of a `dormant` one.

    A cone's `youth` falls from 1 to 0 as the tips leave it behind.
    The first soma is the share `swelling` of the way from its largest ball to its own shape.
    """

    low: Array
    high: Array
    dormant: Array
    youth: Array
    swelling: float


class Rivals(NamedTuple):
    """Primitives that lie only the `excess` further from the point `at` than its nearest does.

    Each has its own `normal` and `radius` there, the `cosine` between the two normals, and a share to `blend` by.
    """

    at: Array
    primitive: Array
    excess: Array
    normal: Array
    cosine: Array
    radius: Array
    blend: Array


class Nearest(NamedTuple):
    """For each point: the nearest `primitive`, the `height` above it, and its `normal` and `radius` there.

    `detail` is the radius for which to size the mesh. `end` is -1 on the ball at a cone's start, 1 on that at its end,
    and otherwise 0. Vectors are columns.
    """

    primitive: Array
    height: Array
    normal: Array
    radius: Array
    detail: Array
    end: Array
    rivals: Rivals


class Cones:
    """The primitives in single precision.

    From the cell's middle, and in units of a typical radius, that is as good as the mesh's own precision.
    """

    def __init__(self, primitives: Primitives) -> None:
        self.primitives = primitives
        self.unit, self.origin = float(np.median(primitives.radii[:, 1])), np.median(primitives.end, axis=0)
        axis = (primitives.end - primitives.start) / self.unit
        length, (r0, r1) = norm(axis), primitives.radii.T / self.unit
        slope = (r1 - r0) / np.maximum(length, 1e-9 * r0)
        reach = length / 2 + (1 + FELT) * np.maximum(r0, r1)
        reach[primitives.cones :] = 1e18
        # Rows of 16 and 32 bytes, which numpy gathers far faster than columns.
        self._balls = np.column_stack([self.local(primitives.start) + axis / 2, -reach]).astype(np.float32)
        cones = [unit(axis), length / 2, lean_of(length, r0, r1), (r0 + r1) / 2, slope, slope]
        self._cones = np.column_stack(cones).astype(np.float32)

    def local(self, points: Array) -> Array:
        return (points - self.origin) / self.unit

    def padded(self, points: Array) -> Array:
        """Local points in single precision, as rows of 16 bytes."""
        rows = np.zeros((len(points), 4), np.float32)
        rows[:, :3] = self.local(points)
        return rows

    def nearest(self, points: Array, owner: Array, neighbours: Neighbours, growth: Growth | None) -> Nearest:
        """Among the `neighbours` of each point's `owner`. Lengths are in local units."""
        point, entry, first = neighbours.entries(owner)
        primitive = neighbours.member.take(entry)
        offset = take(self.padded(points), point) - take(self._balls, primitive)
        if len(entry) > _LONG_LIST * len(owner):
            near = np.square(offset) @ _WITHIN < 0
            near[first] = True
            rows = np.flatnonzero(near)
            entry, primitive, point, offset = (take(values, rows) for values in (entry, primitive, point, offset))
            first = np.searchsorted(rows, first)
        height, outward, distance, radius, scale = self._above(points, point, primitive, offset.T[:3].copy(), growth)

        # A thin primitive that is still below the surface, or has yet to grow, refines the mesh ahead of it.
        detail = np.minimum.reduceat(scale + _COARSENING * np.maximum(height, 0), first)
        if growth:
            height += growth.dormant.take(primitive) * (1e6 * radius)
        lowest = np.minimum.reduceat(height, first)
        excess = height - lowest.take(point)
        ties = np.flatnonzero(excess == 0)
        best = ties[np.searchsorted(ties, first)]
        normal = outward.take(best, axis=1) / distance.take(best)

        felt = excess < FELT * radius
        felt[best] = False
        rows = np.flatnonzero(felt)
        at, theirs = point.take(rows), outward.take(rows, axis=1) / distance.take(rows)
        cosine, blend = dot_columns(normal.take(at, axis=1), theirs), neighbours.blend.take(entry.take(rows))
        rivals = Rivals(at, primitive.take(rows), excess.take(rows), theirs, cosine, radius.take(rows), blend)

        nearest = primitive.take(best)
        cone = take(self._cones, nearest).T
        lean = dot_columns(normal, cone) + cone[6]
        end = np.where(cone[3] == 0, 1, np.sign(lean) * (np.abs(lean) > _OFF_THE_CONE))
        return Nearest(nearest, lowest, normal, radius.take(best), np.minimum(detail, scale.take(best)), end, rivals)

    def _above(
        self, points: Array, point: Array, primitive: Array, offset: Array, growth: Growth | None
    ) -> tuple[Array, ...]:
        """For pairs of point and primitive: the height, a vector along the normal and its length, the radius there,
        and the radius for which to size the mesh. `offset` runs from the primitive's middle to the point."""
        cones = take(self._cones, primitive).T[:7].copy()
        direction, (half, lean, radius, slope) = cones[:3], cones[3:]
        along = dot_columns(offset, direction)
        radial = offset - along * direction
        away_squared = dot_columns(radial, radial)
        ball = nearest_ball(along + half, np.sqrt(away_squared), 2 * half, lean)
        if growth:
            ball = np.clip(ball, 2 * half * growth.low.take(primitive), 2 * half * growth.high.take(primitive))
        ball -= half
        along -= ball
        radius += slope * ball
        distance = np.sqrt(away_squared + along * along) + 1e-12
        height, scale = distance - radius, radius
        radial += along * direction
        if primitive.max() >= self.primitives.cones:
            on_somata = np.flatnonzero(primitive >= self.primitives.cones)
            scale = radius.copy()
            scale[on_somata] = self.primitives.soma_detail[primitive[on_somata] - self.primitives.cones] / self.unit
            for row in np.unique(primitive[on_somata]):
                rows = on_somata[primitive[on_somata] == row]
                above, up = self.primitives.above_soma(row, take(points, point[rows]), growth.swelling if growth else 1)
                height[rows], radial[:, rows] = above / self.unit, up.T * distance[rows]
        return height, radial, distance, radius, scale
