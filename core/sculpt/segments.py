"""The segments along which the kernel is integrated, and for each primitive those whose support reaches it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, dot, norm, offsets, sorting, take, unit
from ..boxes import overlapping_boxes
from .lists import Lists
from .neighbours import kinship
from .primitives import Primitives
from .shape import Shape

# In radii: a ball's segment is so short that it acts as a point, yet long enough for single precision.
BALL_LENGTH = 0.1
# A cable is straight where its chord is this share of its length, and even where its radii are within this factor.
_STRAIGHT, _EVEN = 0.95, 1.15
# The share of a kernel's support that reaches along the surface of a straight and even cable.
_ALONG_THE_SURFACE = 0.88


class Balls(NamedTuple):
    """Point kernels for the balls at the ends of some `cones`. Each lies the vector `shift` from its ball's centre."""

    cones: Array
    shift: Array


NO_BALLS = Balls(np.empty(0, np.int64), np.empty((0, 3)))


@dataclass(frozen=True, eq=False)
class Segments:
    """One for each primitive, in their order, and then a very short one for each of the `balls`.

    A soma's has no length, and its `radii` are those of the kernel on its surface.
    """

    middle: Array
    direction: Array
    length: Array
    radii: Array
    balls: Balls

    def __len__(self) -> int:
        return len(self.length)

    @property
    def primitive(self) -> Array:
        return np.r_[np.arange(len(self) - len(self.balls.cones)), self.balls.cones]

    @property
    def radius(self) -> Array:
        """The paper's d."""
        return (self.radii[:, 0] + self.radii[:, 1]) / 2


def segments_of(primitives: Primitives, balls: Balls, soma_radii: Array) -> Segments:
    axis, ball_radii = primitives.end - primitives.start, primitives.radii[balls.cones, 1]
    direction = np.where(axis.any(axis=1)[:, None], unit(axis), [1.0, 0, 0])
    radii = np.r_[soma_radii, ball_radii][:, None].repeat(2, axis=1)
    return Segments(
        np.vstack([primitives.start + axis / 2, primitives.end[balls.cones] + balls.shift]),
        np.vstack([direction, direction[balls.cones]]),
        np.r_[norm(axis), BALL_LENGTH * ball_radii],
        np.vstack([primitives.radii[: primitives.cones], radii]),
        balls,
    )


def supports(shape: Shape, segments: Segments, blend: float, extent: float, fusing: Array) -> Lists:
    """For each primitive, the segments whose kernels reach within `extent` radii of its axis, its own first.

    The lists run over the whole cell, so that a piece and the tubes at its ports lie on one surface. Branches that are
    far apart along the cable are left out of each other's, unless they meet at `fusing` nodes.
    """
    primitives = shape.primitives
    a, b = _cones_in_reach(shape, blend, extent)
    share = kinship(shape, a, b, fusing)
    a, b, share = a[share > 0], b[share > 0], share[share > 0]
    own = np.arange(len(primitives))
    entries = [(own, own, np.ones(len(own))), (a, b, share), (b, a, share)]
    middle, radius = segments.middle[: primitives.cones], primitives.radii[: primitives.cones].max(axis=1)
    for row, soma in enumerate(primitives.somata, primitives.cones):
        reach = segments.length[: primitives.cones] / 2 + blend * radius + (blend - 1) * segments.radii[row, 0]
        near = soma.near(middle, reach)
        height = soma.surface(middle[near])[0]
        entries.append((near[height < reach[near]], np.full((height < reach[near]).sum(), row), None))
        near = near[np.abs(height) < reach[near]]
        entries.append((np.full(len(near), row), near, None))
    entries = [(a, b, np.ones(len(a)) if share is None else share) for a, b, share in entries]
    owner, member, share = map(np.concatenate, zip(*entries, strict=True))
    ball = np.full(len(primitives), -1)
    ball[segments.balls.cones] = np.arange(len(primitives), len(segments))
    rows = np.flatnonzero(ball[member] >= 0)
    owner, member, share = np.r_[owner, owner[rows]], np.r_[member, ball[member[rows]]], np.r_[share, share[rows]]
    order, counts = sorting(owner)[0], np.bincount(owner)
    return Lists(offsets(counts), counts, member[order].astype(np.int32), share[order].astype(np.float32))


def _cones_in_reach(shape: Shape, blend: float, extent: float) -> tuple[Array, Array]:
    """The pairs of cones of which one's kernel may reach the other's surface."""
    primitives, rows = shape.primitives, slice(shape.primitives.cones)
    start, end, section = primitives.start[rows], primitives.end[rows], shape.paths.section[primitives.node[rows]]
    radius, length, middle = primitives.radii[rows].max(axis=1), norm(end - start), (start + end) / 2
    reached, half = np.cumsum(length), np.abs(end - middle) + max(blend, extent) * radius[:, None]
    found = [(np.empty(0, np.int64), np.empty(0, np.int64))]
    for a, b in overlapping_boxes(middle - half, middle + half):
        a, b = np.minimum(a, b), np.maximum(a, b)
        thin, thick = np.minimum(radius[a], radius[b]), np.maximum(radius[a], radius[b])
        between, halves = reached[b] - length[b] - reached[a], (length[a] + length[b]) / 2
        apart = take(middle, a) - take(middle, b)
        distance = np.sqrt(dot(apart, apart))
        spent = (section[a] == section[b]) & (between > _ALONG_THE_SURFACE * blend * thick) & (thick < _EVEN * thin)
        spent &= distance > _STRAIGHT * (between + halves)
        kept = ~spent & (distance < blend * thick + extent * thin + halves / 2)
        found.append((a[kept], b[kept]))
    a, b = map(np.concatenate, zip(*found, strict=True))
    return a, b
