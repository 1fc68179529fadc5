"""The fields `convolution` and `paper`: equation 4 of kernel.py, with fitted weights or with the paper's own."""

import numpy as np

from ..arrays import Array, dot_columns, take
from ..morphology.sections import widened
from ..morphology.tree import child_counts
from .field import Field, Level
from .kernel import PUBLISHED_BLEND, segment_integral
from .marks import Marks
from .nearest import Nearest
from .probes import probed
from .segments import NO_POINTS, Segments, segments_of, soma_kernel, supports
from .shape import Shape
from .union import Union
from .weights import fitted_weights, point_kernels, published_weights, unlike_a_line

# Over the radius: the least slope of the sum, below which the nearest primitive's normal takes its place.
_LEAST_SLOPE = 0.05
# In radii: away from the surface, the height differs by no more than this from that above the nearest primitive.
_SLACK = 0.5
# In radii: how far below a young cone's surface the field's may lie. A bare kernel would end flat at the growing tip.
_SHRINKAGE_IN_YOUTH = 0.1
# In radii: a surface this far above the nearest primitive is a saddle.
_SADDLE = 0.15
# In its radii: between these heights above a junction, a kernel from beyond its ports fades out.
_PAST_A_PORT = 0.15, 0.4
# In radii of the thinner: the gap that is left between branches that do not blend, if they were traced so far apart.
_LEAST_GAP = 0.3


class Convolution(Field):
    """The level set of a sum of kernels. A subclass chooses the segments and their weights."""

    lag = 2.0
    # In radii: how far below a primitive's surface the field's may lie.
    shrinkage: float

    def __init__(self, shape: Shape, marks: Marks, blend: float, segments: Segments, reach: float) -> None:
        """Kernels are summed at points up to `reach` radii from the cable."""
        super().__init__(shape, marks, blend)
        self.fallback = Union(shape, marks, blend)
        self.segments, self._primitive = segments, segments.primitive
        self.supports = supports(shape, segments, blend, reach, marks.fusing_nodes(shape))
        self._somata = range(shape.primitives.cones, len(shape.primitives))
        radius, support, half = np.array([segments.radius, segments.support, segments.length / 2]) / self.cones.unit
        bound = support + half
        bound[self._somata] = 1e18
        # Rows of 16 and 32 bytes, which numpy gathers far faster than columns.
        self._bounds = np.column_stack([self.cones.local(segments.middle), -bound]).astype(np.float32)
        self._rows = np.zeros((len(segments), 8), np.float32)
        self._rows[:, :5] = np.column_stack([segments.direction, half / support, 1 / support])
        self._radius = radius.astype(np.float32)
        self.weights[:] = published_weights(shape.primitives, segments, blend)

    @property
    def weights(self) -> Array:
        """The λ of each segment."""
        return self._rows[:, 5]

    def level(self, points: Array, nearest: Nearest) -> Level:
        value, gradient, slope = self._sum(points, nearest)
        radius = np.where(nearest.primitive < self._somata.start, nearest.radius, self._radius.take(nearest.primitive))
        least = _LEAST_SLOPE / radius
        slope = np.maximum(slope, np.sqrt(dot_columns(gradient, gradient))) + least
        # Equation 4, over its slope.
        height = (1 - value) / slope
        gradient = (least * nearest.normal - gradient) / slope
        slack = _SLACK * radius
        height = np.clip(height, np.minimum(nearest.height, 0) - slack, np.maximum(nearest.height, 0) + slack)

        shrinkage = np.float32(self.shrinkage)
        if self.growth:
            shrinkage = shrinkage + (_SHRINKAGE_IN_YOUTH - shrinkage) * self.growth.youth.take(nearest.primitive)
        bounded = np.minimum(height, nearest.height + shrinkage * radius)
        _keep_clear_of_other_branches(bounded, nearest)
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
        # The cable goes on through a port, but a junction must be closed there.
        primitive, junction = self._primitive.take(segment), self.neighbours.junction
        beyond = np.flatnonzero(junction.take(primitive) != junction.take(nearest.primitive).take(point))
        above = nearest.height.take(point.take(beyond)) / self._radius.take(segment.take(beyond))
        weight[beyond] *= np.interp(above, _PAST_A_PORT, (1, 0))

        radial = take(offset, rows).T[:3] * per_support
        along = dot_columns(radial, direction)
        radial -= along * direction
        away_squared, start, end = dot_columns(radial, radial), -half - along, half - along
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
        height, up = self.primitives.above_soma(row, points, self.growth.swelling if self.growth else 1.0)
        value, slope = soma_kernel(self.segments, row, height)
        return np.vstack([value, slope * up.T, -slope])


class Published(Convolution):
    """R = 2 d and equation 6 throughout. The surface swells at forks, and ends where the skeleton does."""

    verbatim, extent, shrinkage = True, PUBLISHED_BLEND, 1.0
    # Within reach of a kernel this many times as thick, a neurite flares too much to be swept.
    _FLARING = 1.8

    def __init__(self, shape: Shape, marks: Marks, blend: float) -> None:
        primitives, skeleton = shape.primitives, shape.skeleton
        segments = segments_of(primitives, PUBLISHED_BLEND, primitives.radii[primitives.cones :, 0], NO_POINTS)
        super().__init__(shape, marks, PUBLISHED_BLEND, segments, self.extent)
        self.uneven = shape.uneven | _nodes_of(shape, unlike_a_line(shape, segments, self.supports))
        children = child_counts(skeleton.parents)
        ends = (children == 0) | ((skeleton.parents < 0) & (children == 1))
        ends[skeleton.links] = False
        thickest = np.maximum.reduceat(segments.radius[self.supports.member], self.supports.first[:-1])
        flared = (thickest > self._FLARING * segments.radius)[: primitives.cones]
        self.unswept = widened(skeleton, ends, 1) | _nodes_of(shape, flared)


class Fitted(Convolution):
    """The field is linear in its weights, so they can be chosen to put the surface on the traced one."""

    # The fit leaves far less, so this only keeps a neck from parting where a much thicker neighbour outweighs it.
    shrinkage = 0.3
    # In radii: no fillet stands further from the cable.
    _REACH = 1.35
    # A soma's kernel has its thickest stem's radius, or it would swallow them all; and at most this share of its own.
    _SOMA_KERNEL = 0.25

    def __init__(self, shape: Shape, marks: Marks, blend: float) -> None:
        primitives = shape.primitives
        stems, somata = primitives.radii[primitives.parent == 0, 1], primitives.radii[primitives.cones :, 0]
        somata = np.minimum(self._SOMA_KERNEL * somata, stems.max() if len(stems) else np.inf)
        segments = segments_of(primitives, blend, somata, point_kernels(primitives, blend))
        super().__init__(shape, marks, blend, segments, self._REACH)
        fitted = unlike_a_line(shape, segments, self.supports)
        cones = np.flatnonzero(fitted & (segments.length[: primitives.cones] > 0))
        if matrix := probed(primitives, segments, self.supports, cones):
            free = np.r_[fitted, np.zeros(len(somata), bool), np.ones(len(segments.points.cones), bool)]
            self.weights[:] = fitted_weights(self.weights, matrix, free)
        self.uneven = shape.uneven | _nodes_of(shape, fitted)


def _keep_clear_of_other_branches(height: Array, nearest: Nearest) -> None:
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
