"""A spine's shape: a profile turned about an axis that leaves the wall upright and bends into its direction."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Array, cross, dot, expand, norm, perpendicular, unit
from .model import PerSpine, Spines

# In neck radii: the fillet's width and height, and the least length of a neck that has room for one.
_FILLET, _SHORTEST_NECK = 0.9, 0.7
# In the wall's radii. A wider foot would reach round the sides of its dendrite.
_WIDEST_FOOT = 0.8
# The blend from the neck joins the head this share of the way from the neck's radius to the head's.
_BLEND = 0.45
# In neck radii: the longest bend, and the tightest whose inner side keeps some length.
_LONGEST_BEND, _TIGHTEST_BEND = 12.0, 2.0
_MOST_BEND = np.radians(70)
# A chain of balls stands for a spine when room is sought. They are this much larger, to hold the corners of its rings.
_ROUNDING = 1.07
# In µm. Finer chains on thin necks would cost time and find little more room.
_LEAST_BALL_SPACING = 0.12


@dataclass(frozen=True, eq=False)
class Shapes(PerSpine):
    """The axis starts at `base` along `up`, and turns by `bend` towards `lean` just above the fillet.

    `foot`, `neck` and `head` are radii. The other lengths are counted along the axis: the fillet ends at `fillet`, the
    neck's side aims at `corner`, and the head reaches `half_length` to either side of `centre`.
    """

    base: Array
    up: Array
    lean: Array
    bend: Array
    foot: Array
    neck: Array
    head: Array
    fillet: Array
    corner: Array
    centre: Array
    half_length: Array

    @classmethod
    def of(cls, spines: Spines, normals: Array, wall_radii: Array) -> Self:
        """The shapes nearest to those asked: a neck may be too short for its fillet, or to turn far enough."""
        neck, half_length = spines.neck_diameter / 2, spines.head_length / 2
        head = np.maximum(spines.head_diameter / 2, 1.001 * neck)
        below = _corner_below_centre(neck, head, half_length)
        lowest = np.maximum(below, _neck_end_below_centre(neck, head, half_length)) + _SHORTEST_NECK * neck
        centre = np.maximum(spines.neck_length + half_length, lowest)
        fillet = np.minimum(_FILLET * neck, (centre - below) / 2)
        foot = np.minimum(neck + fillet, _WIDEST_FOOT * wall_radii)
        rise = dot(spines.direction, normals)
        sideways = spines.direction - rise[:, None] * normals
        lean = np.where(norm(sideways)[:, None] > 1e-3, unit(sideways), perpendicular(normals))
        sizes = foot, neck, head, fillet, centre - below, centre, half_length
        return cls(spines.base, normals, lean, np.zeros(len(neck)), *sizes)._bent(np.arctan2(norm(sideways), rise))

    @property
    def side(self) -> Array:
        """With `lean` and `up`, a right-handed frame."""
        return cross(self.up, self.lean)

    @property
    def neck_end(self) -> Array:
        """Where along the axis the neck ends and the head begins."""
        return self.centre - _neck_end_below_centre(self.neck, self.head, self.half_length)

    @property
    def head_centres(self) -> Array:
        return self.on_axis(self.centre)

    @property
    def _bend_length(self) -> Array:
        return np.minimum(self.corner - self.fillet, _LONGEST_BEND * self.neck)

    def axis(self, along: Array) -> tuple[Array, Array, Array]:
        """At one place on each axis: its height above the base, its offset towards `lean`, and its angle from `up`."""
        bent = np.clip(along - self.fillet, 0, self._bend_length)
        angle, straight = self.bend * bent / self._bend_length, np.maximum(along - self.fillet - bent, 0)
        chord = bent * np.sinc(angle / (2 * np.pi))
        height = np.minimum(along, self.fillet) + chord * np.cos(angle / 2) + straight * np.cos(angle)
        return height, chord * np.sin(angle / 2) + straight * np.sin(angle), angle

    def on_axis(self, along: Array) -> Array:
        height, offset, _ = self.axis(along)
        return self.base + height[:, None] * self.up + offset[:, None] * self.lean

    def profiles(self) -> tuple[Array, Array]:
        """For each spine, a fine line from the foot to the tip: its places along the axis, and its radii."""
        sine = _blend_sine(self.neck, self.head)
        join = self.centre - self.half_length * np.sqrt(1 - sine**2), self.head * sine
        blend = np.minimum(1.5 * np.hypot(join[0] - self.corner, join[1] - self.neck), (self.corner - self.fillet) / 2)
        # A neck that is wider than its foot flares from it, and must not overhang the wall.
        knee = np.where(self.foot > self.neck, 0.15, 0.6) * self.fillet, np.minimum(self.neck, self.foot)
        fillet = _parabola((0 * self.foot, self.foot), knee, (self.fillet, self.neck))
        shoulder = _parabola((self.corner - blend, self.neck), (self.corner, self.neck), join)
        angle = np.linspace(np.arcsin(sine), np.pi, 33)[1:]
        head = self.centre - self.half_length * np.cos(angle), self.head * np.sin(angle)
        along, radii = (np.concatenate(parts).T for parts in zip(fillet, shoulder, head, strict=True))
        return along, radii

    def balls(self) -> tuple[Array, Array, Array]:
        """Balls that cover the spines: each one's spine, centre and radius."""
        slack = np.maximum(self.half_length - self.head, 0)
        top = self.centre - self.half_length / 2
        spacing = np.maximum(1.5 * self.neck, _LEAST_BALL_SPACING)
        parts = [(np.arange(len(self)), 0 * top, np.maximum(self.foot, self.neck))]
        for start, length, radius, step in (
            (0 * top, top, self.neck, spacing),
            (self.centre - slack, 2 * slack + 1e-9, self.head, self.head / 2),
        ):
            counts = np.ceil(length / step).astype(np.int64)
            spine, rank = expand(counts)
            step = (length / counts)[spine]
            parts.append((spine, start[spine] + (rank + 0.5) * step, np.hypot(radius[spine], step / 2)))
        spine, along, radii = map(np.concatenate, zip(*parts, strict=True))
        return spine, self[spine].on_axis(along), _ROUNDING * radii

    def _bent(self, tilt: Array) -> Self:
        """Bend until the head lies at this angle from `up`, the neck can turn no more, or the head nears the wall."""
        low, high = np.zeros(len(tilt)), np.minimum(self._bend_length / (_TIGHTEST_BEND * self.neck), _MOST_BEND)
        least_gap = np.minimum(self.centre - self.half_length, self.neck) / 2
        for _ in range(20):
            bend = (low + high) / 2
            height, offset, _ = replace(self, bend=bend).axis(self.centre)
            gap = height - np.hypot(self.half_length * np.cos(bend), self.head * np.sin(bend))
            more = (np.arctan2(offset, height) < tilt) & (gap > least_gap)
            low, high = np.where(more, bend, low), np.where(more, high, bend)
        return replace(self, bend=low)


def _blend_sine(neck: Array, head: Array) -> Array:
    return (neck + _BLEND * (head - neck)) / head


def _corner_below_centre(neck: Array, head: Array, half_length: Array) -> Array:
    """Where the head's tangent, at the end of the blend, meets the side of the neck."""
    sine = _blend_sine(neck, head)
    return half_length * (1 - sine * neck / head) / np.sqrt(1 - sine**2)


def _neck_end_below_centre(neck: Array, head: Array, half_length: Array) -> Array:
    """The neck hides a cap of the head's ellipsoid, so the head begins lower by a length of neck of that volume."""
    cosine = np.sqrt(1 - (neck / head) ** 2)
    return half_length * (cosine + (1 - cosine) * (2 + cosine) / (3 * (1 + cosine)))


def _parabola(start: tuple[Array, ...], control: tuple[Array, ...], end: tuple[Array, ...]) -> list[Array]:
    """Each coordinate at nine points of a quadratic Bézier curve."""
    t = np.linspace(0, 1, 9)[:, None]
    return [(1 - t) ** 2 * a + 2 * t * (1 - t) * b + t**2 * c for a, b, c in zip(start, control, end, strict=True)]
