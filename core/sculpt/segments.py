"""The segments along which the kernel is integrated, and for each primitive those whose support reaches it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, norm, offsets, sorting, unit
from ..geometry.boxes import all_pairs
from .kernel import quartic
from .lists import Lists
from .neighbours import blend_shares, cone_pairs
from .primitives import Primitives
from .shape import Shape

# In radii: a segment this short acts as a point, yet is long enough for single precision.
POINT_LENGTH = 0.1
# A cable this straight and this even, in the sense of `cone_pairs`, is spared the kernels that cannot reach along it.
_STRAIGHT, _EVEN = 0.95, 1.15
# The share of a kernel's support that reaches along the surface of a straight and even cable.
_ALONG_THE_SURFACE = 0.88


class PointKernels(NamedTuple):
    """For the balls at the ends of some `cones`. Each lies the vector `shift` from its ball's centre, has a `blend` of
    its own, and before any fit gives this `share` of the level at the ball's radius."""

    cones: Array
    shift: Array
    blend: Array
    share: Array


NO_POINTS = PointKernels(np.empty(0, np.int64), np.empty((0, 3)), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Segments:
    """One for each primitive, in their order, and then a very short one for each of the `points`.

    `radius` is the paper's d, the mean of the two `radii`, and `support` its R. A soma's segment has no length.
    """

    middle: Array
    direction: Array
    length: Array
    radii: Array
    radius: Array
    support: Array
    points: PointKernels

    def __len__(self) -> int:
        return len(self.length)

    @property
    def primitive(self) -> Array:
        return np.r_[np.arange(len(self) - len(self.points.cones)), self.points.cones]


def segments_of(primitives: Primitives, blend: float, soma_radii: Array, points: PointKernels) -> Segments:
    """`soma_radii` are those of the somata's kernels."""
    axis, ball_radii = primitives.end - primitives.start, primitives.radii[points.cones, 1]
    direction = np.where(axis.any(axis=1)[:, None], unit(axis), [1.0, 0, 0])
    radii = np.vstack([primitives.radii[: primitives.cones], np.r_[soma_radii, ball_radii][:, None].repeat(2, axis=1)])
    radius = radii.mean(axis=1)
    return Segments(
        np.vstack([primitives.start + axis / 2, primitives.end[points.cones] + points.shift]),
        np.vstack([direction, direction[points.cones]]),
        np.r_[norm(axis), POINT_LENGTH * ball_radii],
        radii,
        radius,
        radius * np.r_[np.full(len(primitives), blend), points.blend],
        points,
    )


def soma_kernel(segments: Segments, row: int, height: Array) -> tuple[Array, Array]:
    """Equation 3 and its derivative, about points that lie the kernel's radius below the soma's surface.

    For a ball of that radius, they are all its centre.
    """
    return quartic(np.maximum(segments.radius[row] + height, 0) / segments.support[row])


def supports(shape: Shape, segments: Segments, blend: float, extent: float, fusing: Array) -> Lists:
    """For each primitive, the segments whose kernels reach within `extent` radii of its axis, its own first.

    The lists span the cell, so that a junction and the tubes at its ports lie on one surface. Branches that are
    far apart along the cable are left out of each other's, unless they meet at `fusing` nodes.
    """
    primitives = shape.primitives
    a, b = _cones_in_reach(shape, blend, extent)
    share = blend_shares(shape, a, b, fusing)
    a, b, share = a[share > 0], b[share > 0], share[share > 0]
    own = np.arange(len(primitives))
    owners, members = [own, a, b], [own, b, a]
    middle, radius = segments.middle[: primitives.cones], primitives.radii[: primitives.cones].max(axis=1)
    for row, soma in enumerate(primitives.somata, primitives.cones):
        reach = segments.length[: primitives.cones] / 2 + blend * radius + (blend - 1) * segments.radius[row]
        near = soma.near(middle, reach)
        height = soma.surface(middle[near])[0]
        reached, reaching = near[height < reach[near]], near[np.abs(height) < reach[near]]
        owners += [reached, np.full(len(reaching), row)]
        members += [np.full(len(reached), row), reaching]
    owner, member = np.concatenate(owners), np.concatenate(members)
    share = np.r_[np.ones(len(own)), share, share, np.ones(len(owner) - len(own) - 2 * len(a))]
    point = np.full(len(primitives), -1)
    point[segments.points.cones] = np.arange(len(primitives), len(segments))
    rows = np.flatnonzero(point[member] >= 0)
    owner, member, share = np.r_[owner, owner[rows]], np.r_[member, point[member[rows]]], np.r_[share, share[rows]]
    order, counts = sorting(owner)[0], np.bincount(owner)
    return Lists(offsets(counts), counts, member[order].astype(np.int32), share[order].astype(np.float32))


def _cones_in_reach(shape: Shape, blend: float, extent: float) -> tuple[Array, Array]:
    """The pairs of cones of which one's kernel may reach the other's surface."""
    radius, found = shape.primitives.radii.max(axis=1), []
    pairs = cone_pairs(shape, np.arange(shape.primitives.cones), max(blend, extent), _STRAIGHT, _EVEN)
    for a, b, distance, length, between in pairs:
        support = blend * radius[b]
        kept = (between <= _ALONG_THE_SURFACE * support) & (distance < support + extent * radius[a] + length / 2)
        found.append((a[kept], b[kept]))
    return all_pairs(found)
