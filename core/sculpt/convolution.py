"""The fields `convolution` and `paper`: equation 4 of kernel.py, with fitted weights or with the paper's own."""

import numpy as np

from ..arrays import Array, take
from ..mesh.triangles import inner
from ..morphology.sections import widened
from ..morphology.tree import child_counts
from .field import Field, Level
from .junctions import Junctions
from .kernel import PUBLISHED_BLEND, line_weight, point_weight, quartic, segment_integral
from .nearest import Nearest
from .segments import NO_BALLS, Segments, segments_of, supports
from .shape import Shape
from .union import Union
from .weights import exposed_balls, fitted_weights, unlike_a_line

# Over the radius: the least slope of the sum, below which the nearest primitive's normal takes its place.
_LEAST_SLOPE = 0.05
# In radii: away from the surface, the height differs by no more than this from that above the nearest primitive.
_SLACK = 0.5
# In radii: how far below a young cone's surface the field's may lie. A bare kernel would end flat at the growing tip.
_SHRINKAGE_IN_YOUTH = 0.1
# In radii: a surface this far above the nearest primitive is a saddle.
_SADDLE = 0.15
# In its radii: between these heights above a piece, a kernel from beyond its ports fades out.
_PAST_A_PORT = 0.15, 0.4
# In radii of the thinner: the gap that is left between strangers, if they were traced so far apart.
_LEAST_GAP = 0.3


class Convolution(Field):
    """The level set of a sum of kernels. A subclass chooses the segments and their weights."""

    lag = 2.0
    # In radii: how far below a primitive's surface the field's may lie.
    shrinkage: float

    def __init__(self, shape: Shape, junctions: Junctions, blend: float, segments: Segments, reach: float) -> None:
        """Kernels are summed at points up to `reach` radii from the cable."""
        super().__init__(shape, junctions, blend)
        self.fallback = Union(shape, junctions, blend)
        self.blend, self.segments = blend, segments
        self.supports = supports(shape, segments, blend, reach, junctions.fusing_nodes(shape))
        support, half = blend * segments.radius / self.cones.unit, segments.length / 2 / self.cones.unit
        self._somata = range(shape.primitives.cones, len(shape.primitives))
        bound = support + half
        bound[self._somata] = 1e18
        self._primitive, self._radius = segments.primitive, (support / blend).astype(np.float32)
        self._bounds = np.column_stack([self.cones.local(segments.middle), -bound]).astype(np.float32)
        self._rows = np.zeros((len(segments), 8), np.float32)
        self._rows[:, :5] = np.column_stack([segments.direction, half / support, 1 / support])
        self._radius[: self._somata.start] = np.inf

    def weigh(self, weights: Array) -> None:
        """Set the λ of each segment."""
        self._rows[:, 5] = weights

    def level(self, points: Array, nearest: Nearest) -> Level:
        value, gradient, slope = self._sum(points, nearest)
        radius = np.minimum(nearest.radius, self._radius.take(nearest.primitive))
        least = _LEAST_SLOPE / radius
        slope = np.maximum(slope, np.sqrt(inner(gradient, gradient))) + least
        # Equation 4, over its slope. Filling the crotches is lowering the level there.
        height = (1 - value) / slope
        gradient = (least * nearest.normal - gradient) / slope
        slack = _SLACK * radius
        height = np.clip(height, np.minimum(nearest.height, 0) - slack, np.maximum(nearest.height, 0) + slack)

        shrinkage = np.float32(self.shrinkage)
        if self.growth:
            shrinkage = shrinkage + (_SHRINKAGE_IN_YOUTH - shrinkage) * self.growth.youth.take(nearest.primitive)
        bounded = np.minimum(height, nearest.height + shrinkage * radius)
        _keep_clear_of_strangers(bounded, nearest)
        rows = np.flatnonzero(bounded != height)
        gradient[:, rows] = nearest.normal[:, rows]
        return Level(bounded, gradient, np.clip(1 - (nearest.height - bounded) / (_SADDLE * radius), 0, 1))

    def _sum(self, points: Array, nearest: Nearest) -> tuple[Array, Array, Array]:
        """Σ λ F and its gradient; and the slope that it would have if no two kernels faced each other."""
        point, entry, first = self.supports.entries(nearest.primitive)
        segment = self.supports.member.take(entry)
        offset = take(self.cones.padded(points), point) - take(self._bounds, segment)
        reached = np.square(offset) @ np.array([1, 1, 1, -1], np.float32) < 0
        reached[first] = True
        rows = np.flatnonzero(reached)
        point, segment, first = point.take(rows), segment.take(rows), np.searchsorted(rows, first)
        columns = take(self._rows, segment).T[:6].copy()
        direction, (half, per_support, weight) = columns[:3], columns[3:]
        weight *= self.supports.blend.take(entry.take(rows))
        # The cable goes on through a port, but a piece must be closed there.
        primitive, piece = self._primitive.take(segment), self.neighbours.piece
        beyond = np.flatnonzero(piece.take(primitive) != piece.take(nearest.primitive).take(point))
        above = nearest.height.take(point.take(beyond)) * per_support.take(beyond) * self.blend
        weight[beyond] *= np.interp(above, _PAST_A_PORT, (1, 0))

        radial = take(offset, rows).T[:3] * per_support
        along = inner(radial, direction)
        radial -= along * direction
        away_squared, start, end = inner(radial, radial), -half - along, half - along
        if self.growth:
            start, end = (start + 2 * half * share.take(primitive) for share in (self.growth.low, self.growth.high))
        value, by_along, by_away = segment_integral(away_squared, start, end)
        terms = np.empty((5, len(rows)), np.float32)
        terms[0] = value
        terms[1:4] = by_along * direction + 2 * by_away * radial
        terms[4] = -2 * by_away * np.sqrt(away_squared)
        for row in self._somata:
            if len(on_soma := np.flatnonzero(segment == row)):
                terms[:, on_soma] = self._soma_terms(row, take(points, point.take(on_soma)))
        terms[1:] *= per_support
        terms *= weight
        total = np.add.reduceat(terms, first, axis=1)
        return total[0], total[1:4], total[4]

    def _soma_terms(self, row: int, points: Array) -> Array:
        """Equation 3 about a point that lies the kernel's radius below the soma's surface: a ball's own centre."""
        height, up = self.primitives.above_soma(row, points, self.growth.swelling if self.growth else 1.0)
        value, slope = quartic(np.maximum(1 + height / self.segments.radii[row, 0], 0) / self.blend)
        return np.vstack([value, slope * up.T, -slope])


class Published(Convolution):
    """R = 2 d and equation 6 throughout. The surface swells at forks, and ends where the skeleton does."""

    verbatim, extent, shrinkage = True, PUBLISHED_BLEND, 1.0

    def __init__(self, shape: Shape, junctions: Junctions, blend: float) -> None:
        primitives, skeleton = shape.primitives, shape.skeleton
        segments = segments_of(primitives, NO_BALLS, primitives.radii[primitives.cones :, 0])
        super().__init__(shape, junctions, PUBLISHED_BLEND, segments, self.extent)
        is_cone = np.arange(len(segments)) < primitives.cones
        self.weigh(np.where(is_cone, line_weight(PUBLISHED_BLEND), point_weight(PUBLISHED_BLEND)))
        self.uneven = shape.uneven | _nodes_of(shape, unlike_a_line(shape, segments, self.supports))
        children = child_counts(skeleton.parents)
        self.unswept = (children == 0) | ((skeleton.parents < 0) & (children == 1))
        self.unswept[skeleton.links] = False
        self.unswept = widened(skeleton, self.unswept, 1)


class Fitted(Convolution):
    """The field is linear in its weights, so they can be chosen to put the surface on the traced one."""

    # The fit leaves far less, so this only keeps a neck from parting where a much thicker neighbour outweighs it.
    shrinkage = 0.3
    # In radii: no fillet stands further from the cable.
    _REACH = 1.35

    def __init__(self, shape: Shape, junctions: Junctions, blend: float) -> None:
        primitives = shape.primitives
        balls, exposure = exposed_balls(primitives, blend)
        stems = primitives.radii[primitives.parent == 0, 1]
        somata = primitives.radii[primitives.cones :, 0]
        # A soma's kernel reaches as far as its stems' do, or it would swallow them.
        segments = segments_of(primitives, balls, np.minimum(somata, stems.mean() if len(stems) else somata))
        super().__init__(shape, junctions, blend, segments, self._REACH)
        fitted = unlike_a_line(shape, segments, self.supports)
        self.weigh(fitted_weights(primitives, segments, self.supports, blend, fitted, exposure))
        self.uneven = shape.uneven | _nodes_of(shape, fitted)


def _keep_clear_of_strangers(height: Array, nearest: Nearest) -> None:
    """A filled neck or bend stops short of half way to a branch that it does not blend with."""
    rivals = nearest.rivals
    rows = np.flatnonzero(rivals.blend < 1)
    at, blend = rivals.at[rows], rivals.blend[rows]
    thin = np.minimum(rivals.radius[rows], nearest.radius[at])
    short_of_half_way = np.minimum((_LEAST_GAP * thin - rivals.excess[rows]) / 2, nearest.height[at])
    np.maximum.at(height, at, short_of_half_way - _LEAST_GAP * thin * blend / (1 - blend))


def _nodes_of(shape: Shape, cones: Array) -> Array:
    """From a mask of cones to one of the guide's nodes."""
    return np.bincount(shape.primitives.node[: len(cones)], cones, len(shape.skeleton)) > 0
