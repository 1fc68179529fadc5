"""The rings of many polygons as flat arrays, and the geometry of their segments."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from ..arrays import Array, offsets, take
from ..geometry.boxes import all_pairs, overlapping_boxes
from ..geometry.distances import point_to_segment
from ..geometry.rims import following


@dataclass(eq=False)
class Boundaries:
    """Closed rings, one after another, with their polygon on the left. Segment `i` starts at point `i`.

    `ring` is each point's ring, and `polygon` each ring's polygon, whose outer ring comes first.
    """

    points: Array
    ring: Array
    polygon: Array

    @classmethod
    def of(cls, polygons: Array) -> Self:
        outlines, polygon = shapely.get_rings(shapely.orient_polygons(polygons), return_index=True)
        points, ring = shapely.get_coordinates(outlines, return_index=True)
        new = np.zeros(len(ring), bool)
        new[:-1] = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1)
        return cls(points[new], ring[new], polygon)

    def polygons(self) -> Array:
        if not len(self.points):
            return np.empty(0, object)
        return shapely.polygons(shapely.linearrings(self.points, indices=self.ring), indices=self.polygon)

    @cached_property
    def starts(self) -> Array:
        return offsets(np.bincount(self.ring, minlength=len(self.polygon)))

    @cached_property
    def next(self) -> Array:
        return following(np.diff(self.starts))

    @cached_property
    def previous(self) -> Array:
        preceding = np.empty_like(self.next)
        preceding[self.next] = np.arange(len(preceding))
        return preceding

    def sides(self) -> Array:
        return take(self.points, self.next) - self.points


def turn(u: Array, v: Array) -> Array:
    """Positive where `v` points to the left of `u`."""
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def rightward(direction: Array) -> Array:
    return np.column_stack([direction[:, 1], -direction[:, 0]])


def nearby_segments(starts: Array, sides: Array, reach: float) -> tuple[Array, Array]:
    """Pairs of segments, the lower index first, that include all those within `reach` of each other."""
    low, high = np.zeros((2, len(starts), 3))
    low[:, :2], high[:, :2] = starts + np.minimum(sides, 0), starts + np.maximum(sides, 0) + reach
    a, b = all_pairs(overlapping_boxes(low, high))
    return np.minimum(a, b), np.maximum(a, b)


def crossings(starts: Array, sides: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Whether segments `a` and `b` cross, and the share of the way along each at which their lines meet."""
    u, v, offset = take(sides, a), take(sides, b), take(starts, b) - take(starts, a)
    with np.errstate(all="ignore"):
        s, t = turn(offset, v) / turn(u, v), turn(offset, u) / turn(u, v)
    return (s > 0) & (s < 1) & (t > 0) & (t < 1), s, t


def segment_distances(starts: Array, sides: Array, a: Array, b: Array) -> Array:
    """The distance between segments; where they cross, minus the least overhang of an end."""
    u, v, offset = take(sides, a), take(sides, b), take(starts, b) - take(starts, a)
    ends = (offset, u), (offset + v, u), (-offset, v), (u - offset, v)
    distance = np.min([point_to_segment(*end) for end in ends], axis=0)
    return np.where(crossings(starts, sides, a, b)[0], -distance, distance)
