"""Which nodes of a resampled skeleton are too close to each other, or bend too sharply."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, norm, take, unit
from ..errors import LimitError
from ..geometry.boxes import overlapping_boxes
from .paths import Paths
from .sections import parent_radii, section_ends
from .skeleton import Skeleton

# Distances, between axes and along the cable, are in sums of the two radii. Blending closes gaps up to 1.15.
BLENDED_CLEARANCE = 1.25
CLEARANCE = 1.16
# Branches further apart than this along the cable do not blend.
BLEND_REACH = 7.5
# Near a fork the clearance grows with the distance along the cable, which opens the fork to about 25 degrees.
OPENING = 0.22
# A cone of slope s is wider than its balls by about this share of s squared.
_SWELLING = 0.3
# Neurites rise from the soma at this slope or more, until their axis is this many of their radii, and of its, above it.
RISE, _OWN_RADII_ABOVE, _SOMA_RADII_ABOVE = 0.35, 1.9, 0.02
_WANTED_BEND = 0.55
_BLOCK = 12
_MOST_PAIRS, _MOST_PAIRS_PER_NODE = 3_000_000, 20


@dataclass(frozen=True, eq=False)
class Pairs:
    """Nodes near each other in space, with the `way` between them along the cable, and their remoteness as a `path`.

    `bulk` is the sum of their radii, padded on tapers, where the surface is wider, and by any gap asked for.
    """

    a: Array
    b: Array
    way: Array
    path: Array
    bulk: Array

    def __getitem__(self, rows: Array) -> "Pairs":
        return Pairs(self.a[rows], self.b[rows], self.way[rows], self.path[rows], self.bulk[rows])

    def width(self, skeleton: Skeleton) -> Array:
        return skeleton.radii[self.a] + skeleton.radii[self.b]

    def distance(self, skeleton: Skeleton) -> Array:
        return norm(take(skeleton.points, self.a) - take(skeleton.points, self.b))

    def clearance(self, skeleton: Skeleton) -> Array:
        """The least distance at which the two still mesh as a tree."""
        width = self.width(skeleton)
        fading = np.interp(self.path / width, [BLEND_REACH - 1, BLEND_REACH + 1.5], [BLENDED_CLEARANCE, CLEARANCE])
        return np.minimum(OPENING * self.path, np.maximum(fading * width, CLEARANCE * self.bulk))


def near_pairs(
    skeleton: Skeleton,
    paths: Paths,
    reach: float,
    among: Array | None = None,
    fused: Array | None = None,
    gap: float = 0.0,
) -> Pairs:
    """Nodes within `reach` sums of radii of each other, but for those that a straightish cable joins.

    Pairs with no node `among` the marked ones may be left out, and those of two `fused` nodes are.
    Separate trees count as `gap` nearer than they are.
    """
    half = reach * skeleton.radii[:, None] + gap
    low, high = skeleton.points - half, skeleton.points + half
    rows = np.arange(len(skeleton)) if among is None or among.all() else _around(low, high, paths.section, among)
    rows = rows[rows >= (1 if skeleton.soma else 0)]
    found = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    allowed = _MOST_PAIRS + _MOST_PAIRS_PER_NODE * len(skeleton)
    for a, b in overlapping_boxes(take(low, rows), take(high, rows)):
        a, b = rows[a], rows[b]
        if fused is not None:
            a, b = np.compress(~(fused[a] & fused[b]), [a, b], axis=1)
        distance = norm(take(skeleton.points, a) - take(skeleton.points, b))
        along = (paths.section[a] == paths.section[b]) & (distance > 0.8 * np.abs(paths.depth[a] - paths.depth[b]))
        near = ~along & (distance < reach * (skeleton.radii[a] + skeleton.radii[b]) + 2 * gap)
        found.append((a[near], b[near], distance[near]))
        allowed -= len(found[-1][0])
        if allowed < 0:
            cause = "its branches overlap too heavily to be told apart; check the units, or use a smaller --radius"
            raise LimitError(skeleton.traced.source, cause, f"sample {skeleton.traced.ids[skeleton.segment[a[0]]]}")
    a, b, distance = (np.concatenate(part) for part in zip(*found, strict=True))
    width = skeleton.radii[a] + skeleton.radii[b]
    way, remoteness = paths.remoteness(a, b, width)
    bulk = skeleton.radii * (1 + _SWELLING * node_slopes(skeleton) ** 2)
    return Pairs(a, b, way, width * remoteness, bulk[a] + bulk[b] + gap * np.isinf(way))[distance < 0.9 * way]


def _around(low: Array, high: Array, section: Array, marked: Array) -> Array:
    """The rows whose boxes may touch that of a marked one. They are compared a stretch of cable at a time."""
    first = np.flatnonzero((np.diff(section, prepend=-1) != 0) | (np.arange(len(section)) % _BLOCK == 0))
    marked = np.logical_or.reduceat(marked, first)
    near = marked.copy()
    if marked.any():
        for a, b in overlapping_boxes(np.minimum.reduceat(low, first), np.maximum.reduceat(high, first)):
            near[a[marked[b]]] = near[b[marked[a]]] = True
    return np.flatnonzero(near.repeat(np.diff(first, append=len(section))))


def soma_clearance(skeleton: Skeleton, from_soma: Array, opening: Array) -> Array:
    """How high above the soma each node must be: neurites leave it at a slant, and then keep clear."""
    clear = _OWN_RADII_ABOVE * skeleton.radii + _SOMA_RADII_ABOVE * skeleton.radii[0]
    return np.where(from_soma > 0, np.minimum(RISE * opening * from_soma, clear), -np.inf)


def bends(points: Array, radii: Array, before: Array, node: Array, after: Array) -> Array:
    """Curvature times radius. A tube folds on itself at 1."""
    here = take(points, node)
    arriving, leaving = here - take(points, before), take(points, after) - here
    turn = np.sqrt(np.maximum(2 - 2 * dot(unit(arriving), unit(leaving)), 0))
    widest = np.maximum(radii[node], np.maximum(radii[before], radii[after]))
    return turn * widest * 2 / (norm(arriving) + norm(leaving) + 1e-300)


def round_bends(points: Array, radii: Array, parents: Array, inner: Array, passes: int) -> None:
    """Draw these nodes, none of which ends a section, towards their neighbours wherever the bend is sharp."""
    for _ in range(passes):
        bend = bends(points, radii, parents[inner], inner, inner + 1)
        sharp = inner[bend > _WANTED_BEND]
        share = np.minimum(1 - 0.9 * _WANTED_BEND / bend[bend > _WANTED_BEND], 0.6)
        points[sharp] += ((points[parents[sharp]] + points[sharp + 1]) / 2 - points[sharp]) * share[:, None]


def node_bends(skeleton: Skeleton) -> Array:
    """The bend at every node; 0 at the ends of sections."""
    inner = np.flatnonzero(~section_ends(skeleton))
    result = np.zeros(len(skeleton))
    result[inner] = bends(skeleton.points, skeleton.radii, skeleton.parents[inner], inner, inner + 1)
    return result


def node_slopes(skeleton: Skeleton) -> Array:
    """The steepest change of radius on any segment at each node."""
    slope = np.minimum(np.abs(skeleton.radii - parent_radii(skeleton)) / (skeleton.lengths + 1e-300), 1)
    child = np.flatnonzero(skeleton.parents >= 0)
    np.maximum.at(slope, skeleton.parents[child], slope[child])
    return slope
