"""For each primitive, those that can shape the surface near it, and how fully they blend with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, expand, norm, offsets, sorting, take
from ..geometry.boxes import all_pairs, overlapping_boxes
from ..geometry.search import SegmentSearch
from ..morphology.crowding import BLEND_REACH
from .lists import Lists
from .shape import Shape

# In radii of the thinner: primitives whose surfaces are further apart than this do not concern each other.
_CONCERN = 1.1
# In radii: how far along a run a primitive's ball can matter.
_WINDOW = 1.3
# Along a cable this straight and this even, a primitive is hidden behind those between, once they are this many radii.
_STRAIGHT, _EVEN, _BETWEEN = 0.97, 1.1, 0.6
# In sums of two radii: blending fades out over this much of the way along the cable.
_FADING = 2.0
# In its radii: a ball that lies this deep within another primitive has no part in the surface.
_BURIED = 0.15


@dataclass(frozen=True, eq=False)
class Neighbours(Lists):
    """Each primitive's list starts with itself. A `buried` one is in no list but its own.

    Neighbours are always of one `junction`.
    """

    buried: Array
    junction: Array


def along_runs(shape: Shape) -> Neighbours:
    """Each cone's neighbours in its own section, which is all that a swept tube has."""
    primitives, rows = shape.primitives, np.arange(shape.primitives.cones)
    length, section = norm(primitives.end - primitives.start)[rows], shape.paths.section[primitives.node[rows]]
    reached, reach = np.cumsum(length), _WINDOW * primitives.radii[rows].max(axis=1)
    low = np.maximum(np.searchsorted(reached, reached - length - reach), np.searchsorted(section, section))
    high = np.minimum(np.searchsorted(reached - length, reached + reach), np.searchsorted(section, section, "right"))
    # A thin cone must also know of each thick one that knows of it.
    low, high = (
        np.minimum(low, np.searchsorted(np.maximum.accumulate(high), rows, "right")),
        np.maximum(high, np.searchsorted(np.minimum.accumulate(low[::-1])[::-1], rows, "right")),
    )
    owner, rank = expand(high - low)
    other = low[owner] + (rank + owner - low[owner]) % (high - low)[owner]
    blend, junction = np.ones(len(owner), np.float32), np.zeros(len(primitives), np.int64)
    return Neighbours(offsets(high - low), high - low, other, blend, rows < 0, junction)


def in_junctions(shape: Shape, junction: Array, fusing: Array) -> Neighbours:
    """Neighbours within each primitive's `junction`, if it has one. They blend if near along the cable, or `fusing`.

    A cone that is buried in others is nobody's neighbour, which keeps the lists short in a tangle.
    """
    primitives = shape.primitives
    rows = np.flatnonzero(junction[: primitives.cones] >= 0)
    radius, length = primitives.radii.max(axis=1), norm(primitives.end - primitives.start)
    a, b, buried = _close_cones(shape, rows, junction)
    kept = ~(buried[a] & buried[b])
    a, b = a[kept], b[kept]
    entries = [(a, b, blend_shares(shape, a, b, fusing))]
    for row, soma in enumerate(primitives.somata, primitives.cones):
        near = rows[junction[rows] == junction[row]]
        height = soma.surface((primitives.start[near] + primitives.end[near]) / 2)[0]
        buried[near[height < -length[near] / 2 - (1 + _BURIED) * radius[near]]] = True
        near = near[height < length[near] / 2 + (1 + _CONCERN) * radius[near]]
        entries.append((near, np.full(len(near), row), np.ones(len(near))))
    a, b, blend = map(np.concatenate, zip(*entries, strict=True))
    own = np.arange(len(primitives), dtype=np.int64)
    owner, other, blend = np.r_[own, a, b], np.r_[own, b, a], np.r_[np.ones(len(own)), blend, blend]
    kept = np.flatnonzero(~buried[other] | (owner == other))
    order, counts = kept[sorting(owner[kept])[0]], np.bincount(owner[kept])
    return Neighbours(offsets(counts), counts, other[order], blend[order].astype(np.float32), buried, junction)


def blend_shares(shape: Shape, a: Array, b: Array, fusing: Array) -> Array:
    """How fully pairs of cones blend: from 1 near each other along the cable, or at `fusing` nodes, to 0 far apart."""
    ours, theirs, radius = shape.primitives.node[a], shape.primitives.node[b], shape.primitives.radii.max(axis=1)
    blend, apart = np.ones(len(a)), np.flatnonzero(~(fusing[ours] & fusing[theirs]))
    remoteness = shape.paths.remoteness(ours[apart], theirs[apart], (radius[a] + radius[b])[apart])[1]
    blend[apart] = np.interp(remoteness, [BLEND_REACH - _FADING, BLEND_REACH], [1, 0])
    return blend


class ConePairs(NamedTuple):
    """Cones `a` and `b`, of which the first is the thinner, with the `distance` of their middles and their mean length.

    Where both lie on one straight and even cable, `between` is the cable that parts them; elsewhere it is 0.
    """

    a: Array
    b: Array
    distance: Array
    length: Array
    between: Array


def cone_pairs(shape: Shape, rows: Array, reach: float, straight: float, even: float) -> Iterator[ConePairs]:
    """In chunks, the pairs of these cones whose boxes, `reach` radii wide, touch.

    A cable is straight where its chord is that share of its length, and even where its radii are within that factor.
    """
    primitives, section = shape.primitives, shape.paths.section[shape.primitives.node]
    radius, length = primitives.radii.max(axis=1), norm(primitives.end - primitives.start)
    reached, middle = np.cumsum(length), (primitives.start + primitives.end) / 2
    half = np.abs(primitives.end - middle)[rows] + reach * radius[rows, None]
    for a, b in overlapping_boxes(middle[rows] - half, middle[rows] + half):
        a, b = rows[np.minimum(a, b)], rows[np.maximum(a, b)]
        between, mean = reached[b] - length[b] - reached[a], (length[a] + length[b]) / 2
        distance = norm(take(middle, a) - take(middle, b))
        a, b = np.where(radius[a] < radius[b], (a, b), (b, a))
        plain = (section[a] == section[b]) & (radius[b] < even * radius[a]) & (distance > straight * (between + mean))
        yield ConePairs(a, b, distance, mean, np.where(plain, between, 0))


def _close_cones(shape: Shape, rows: Array, junction: Array) -> tuple[Array, Array, Array]:
    """The pairs among these rows that concern each other, and a mask of the cones whose ends both lie in others."""
    primitives, radius = shape.primitives, shape.primitives.radii.max(axis=1)
    cones = SegmentSearch(primitives.start, primitives.end, *primitives.radii.T)
    found, covered = [], np.zeros((2, len(primitives)), bool)
    for a, b, distance, length, between in cone_pairs(shape, rows, 1 + _CONCERN / 2, _STRAIGHT, _EVEN):
        kept = (between <= _BETWEEN * radius[b]) & (distance < radius[b] + (1 + _CONCERN) * radius[a] + length)
        a, b = np.compress(kept & (junction[a] == junction[b]), [a, b], axis=1)
        start, end = take(primitives.start, a), take(primitives.end, a)
        heights = np.array([cones.distances(points, b) for points in (start, (start + end) / 2, end)])
        side, row = np.nonzero(heights[::2] < -(1 + _BURIED) * primitives.radii[a].T)
        covered[side, a[row]] = True
        kept = heights.min(axis=0) < (1 + _CONCERN) * radius[a]
        found.append((a[kept], b[kept]))
    return *all_pairs(found), covered.all(axis=0)
