"""Choose evenly spaced points along traces, closer where they bend, and fit them to the traced curve."""

import numpy as np
import shapely

from ..arrays import Array, dot, expand, norm, sum_by, take, unit
from ..geometry.rims import following
from .boundaries import Boundaries, rightward, turn
from .options import Scale

_STEPS_PER_EDGE = 6
_SAG = 0.03  # how far a chord may fall from its arc, as a share of the polygon's radius
_FINEST = 0.3  # of the longest edge
_GRADE = 0.3
_CORNER = np.radians(55)
_BULGE = 0.01  # of the polygon's radius
_FEWEST = 6


class Curves:
    """Boundaries measured by length. One coordinate runs through them all, each ring starting where the last ended."""

    def __init__(self, polygons: Array, scale: Scale) -> None:
        self.scale = scale
        self.rings = rings = Boundaries.of(polygons)
        self.sides = rings.sides()
        self.lengths = norm(self.sides)
        self.station = np.concatenate([[0], np.cumsum(self.lengths)])
        self.begin, self.girth = self.station[rings.starts[:-1]], np.diff(self.station[rings.starts])
        self.radius = (2 * shapely.area(polygons) / shapely.length(polygons))[rings.polygon]

    def wrap(self, ring: Array, station: Array) -> Array:
        return self.begin[ring] + (station - self.begin[ring]) % self.girth[ring]

    def locate(self, ring: Array, station: Array) -> tuple[Array, Array]:
        """The traced segment at each station, and the share of the way along it."""
        station, starts = self.wrap(ring, station), self.rings.starts
        segment = np.clip(np.searchsorted(self.station, station, "right") - 1, starts[ring], starts[ring + 1] - 1)
        return segment, (station - self.station[segment]) / self.lengths[segment]

    def at(self, ring: Array, station: Array) -> Array:
        segment, share = self.locate(ring, station)
        return take(self.rings.points, segment) + share[:, None] * take(self.sides, segment)

    def bend(self, ring: Array, station: Array, reach: Array) -> Array:
        """The angle turned between the points `reach` behind and ahead, which does not see pixel steps."""
        here = self.at(ring, station)
        behind, ahead = here - self.at(ring, station - reach), self.at(ring, station + reach) - here
        return np.abs(np.arctan2(turn(behind, ahead), dot(behind, ahead)))

    def stations(self) -> tuple[Array, Array]:
        """The ring and station of each sample, in order. Sharp corners are among them."""
        longest = np.minimum(self.scale.edge, self.girth / _FEWEST)
        counts = np.ceil(_STEPS_PER_EDGE * self.girth / longest - 1e-6).astype(np.int64)
        ring, rank = expand(counts)
        step = (self.girth / counts)[ring]
        station, reach = self.begin[ring] + rank * step, longest[ring] / 2
        curvature = self.bend(ring, station + step / 2, reach) / reach + 1e-300
        size = np.clip(np.sqrt(8 * _SAG * self.radius[ring] / curvature), _FINEST * longest[ring], longest[ring])
        steps = Boundaries(np.empty((0, 2)), ring, self.rings.polygon)
        for _ in range(2 * _STEPS_PER_EDGE):
            size = np.minimum(size, np.minimum(size[steps.next], size[steps.previous]) + _GRADE * step)
        # Samples are spread evenly in `measure`, which counts the edges wanted so far.
        station, measure = np.append(station, self.station[-1]), np.concatenate([[0], np.cumsum(step / size)])
        first, total = measure[steps.starts[:-1]], np.diff(measure[steps.starts])

        corners = self._corners(longest)
        ring = self.rings.ring[corners]
        start = np.interp(self.station[corners], station, measure)
        onward = following(np.bincount(ring))
        span = start[onward] - start + total[ring] * (onward <= np.arange(len(ring)))
        counts = np.maximum(np.round(span), 1).astype(np.int64)
        counts[(sum_by(ring, counts, len(total)) < 4)[ring]] *= 2
        arc, rank = expand(counts)
        ring = ring[arc]
        wanted = first[ring] + (start[arc] + rank * (span / counts)[arc] - first[ring]) % total[ring]
        return ring, np.interp(wanted, measure, station)

    def _corners(self, longest: Array) -> Array:
        """Traced points that must be kept: the sharpest of each sharp bend, and at least one a ring."""
        rings = self.rings
        reach = longest[rings.ring] / 2
        bend = np.round(self.bend(rings.ring, self.station[:-1], reach), 6)
        sharp = bend > _CORNER
        sharp[rings.starts[:-1][sum_by(rings.ring, sharp, len(longest)) == 0]] = True
        corners = np.flatnonzero(sharp)
        while True:
            ring = rings.ring[corners]
            onward = corners[following(np.bincount(ring))]
            apart = (self.station[onward] - self.station[corners]) % self.girth[ring]
            close = (onward != corners) & (apart < reach[corners])
            if not close.any():
                return corners
            corners = np.setdiff1d(corners, np.where(bend[corners] < bend[onward], corners, onward)[close])

    def fit(self, samples: Boundaries, station: Array) -> tuple[Array, Array]:
        """Outward offsets for the samples, and the rings that a spline rounded."""
        spline = self._spline(samples.ring, station)
        return self._lost_width(samples, station) + spline, np.unique(samples.ring[spline != 0])

    def _lost_width(self, samples: Boundaries, station: Array) -> Array:
        """How far to move each sample out, so that the chords enclose as much as the arcs did."""
        ring, chords = samples.ring, samples.sides()
        arcs = (station[samples.next] - station) % self.girth[ring]
        shares = (np.arange(4) + 0.5) / 4
        lost = np.mean([turn(self.at(ring, station + share * arcs) - samples.points, chords) for share in shares], 0)
        lengths = norm(chords)
        return (lost + lost[samples.previous]) / (lengths + lengths[samples.previous] + 1e-300)

    def _spline(self, ring: Array, station: Array) -> Array:
        """How far a cubic through the traced points lies outside each long traced segment, within the tolerance."""
        rings, lengths = self.rings, self.lengths
        before = take(self.sides, rings.previous)
        angle = np.arctan2(turn(before, self.sides), dot(before, self.sides))
        angle[np.abs(angle) > _CORNER] = 0
        # As on a circle, the longer of two segments takes more of the turn between them.
        leaving = angle * lengths / (lengths + lengths[rings.previous])
        arriving = (angle - leaving)[rings.next]
        bound = _BULGE * self.radius[rings.ring] if self.scale.tolerance is None else self.scale.tolerance
        peak = lengths * np.maximum(np.abs(leaving), np.abs(arriving)) / 4
        weight = np.minimum(1, bound / (peak + 1e-300)) * (lengths > 1.5 * self.scale.edge) * (peak > self.scale.grain)
        segment, u = self.locate(ring, station)
        return (weight * lengths)[segment] * u * (1 - u) * ((1 - u) * leaving[segment] + u * arriving[segment])


def outward(samples: Boundaries) -> Array:
    """Unit normals at the points."""
    directions = unit(samples.sides())
    return unit(rightward(directions + take(directions, samples.previous)))
