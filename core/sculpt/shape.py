"""The solid that is to be meshed, and the smooth axis along which most of it can be swept."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, dot, mask_of, norm, take, unit
from ..morphology.crowding import bends, node_bends, round_bends
from ..morphology.paths import Paths
from ..morphology.sections import parent_radii, section_ends, widened
from ..morphology.simplify import guide_of
from ..morphology.skeleton import Skeleton
from .primitives import Primitives, primitives_of

_ROUNDING_PASSES = 6
# The steepest cone whose extra width is foreseen. Projection finds that of steeper ones.
_STEEPEST_CONE = 0.55
# A swept ring is within about a hundredth of a radius of the solid, unless the cable turns by this many radians at a
# node, or its slope changes by this much, or the axis lies this many radii off it.
_PLAIN_TURN, _PLAIN_KINK, _PLAIN_OFFSET = 0.3, 0.1, 0.03


@dataclass(frozen=True, eq=False)
class Shape:
    """`skeleton` has nodes about a radius apart; the solid is the union of the finer `primitives` and the somata.

    At each node, `axis` and `tangent` give the skeleton with its bends rounded, and `profile` the solid's radius about
    that. Where a node is `uneven`, the solid differs from that tube. `primitive` is the one that ends at the node.
    """

    skeleton: Skeleton
    paths: Paths
    primitives: Primitives
    primitive: Array
    axis: Array
    tangent: Array
    profile: Array
    uneven: Array

    @property
    def tube(self) -> Skeleton:
        return replace(self.skeleton, points=self.axis, radii=self.profile)

    @property
    def offset(self) -> Array:
        """How far the axis lies from the cable, in radii."""
        return norm(self.axis - self.skeleton.points) / self.profile


def shape_of(fine: Skeleton) -> Shape:
    guide = guide_of(fine)
    skeleton = guide.skeleton
    parents, count = skeleton.parents, len(skeleton)
    inner = np.flatnonzero(~section_ends(skeleton))
    slope = (skeleton.radii - parent_radii(skeleton)) / np.maximum(skeleton.lengths, 1e-300)
    onward = np.zeros(count)
    onward[inner] = slope[inner + 1]
    # Balls swept along a taper make a cone that is wider than their radius.
    cone = np.clip(np.where(slope * onward > 0, np.minimum(np.abs(slope), np.abs(onward)), 0), 0, _STEEPEST_CONE)
    envelope = envelope_radii(skeleton)
    profile = np.maximum(envelope, skeleton.radii / np.sqrt(1 - cone**2))

    axis = skeleton.points.copy()
    sharp = widened(skeleton, node_bends(replace(skeleton, radii=profile)) > 0.5, 2)
    round_bends(axis, profile, parents, inner[sharp[inner]], _ROUNDING_PASSES)
    tangent = unit(axis - take(axis, np.where(parents < 0, np.arange(count), parents)))
    tangent[inner] = unit(tangent[inner] + tangent[inner + 1])

    turn = np.zeros(count)
    turn[inner] = bends(skeleton.points, skeleton.radii, parents[inner], inner, inner + 1)
    uneven = (turn > _PLAIN_TURN) | (np.abs(onward - slope) > _PLAIN_KINK) | (np.abs(slope) > _STEEPEST_CONE)
    uneven |= (norm(axis - skeleton.points) > _PLAIN_OFFSET * profile) | (np.bincount(guide.node) > 1)
    uneven |= envelope > (1 + _PLAIN_OFFSET) * skeleton.radii
    return Shape(skeleton, Paths(skeleton), primitives_of(fine, guide), guide.rows, axis, tangent, profile, uneven)


def envelope_radii(skeleton: Skeleton) -> Array:
    """The radius of the union of balls at each node. A large ball reaches past the thin nodes that it holds."""
    points, radii = skeleton.points, skeleton.radii
    child = np.flatnonzero(skeleton.parents >= (1 if skeleton.soma else 0))
    source, sink = np.r_[child, skeleton.parents[child]], np.r_[skeleton.parents[child], child]
    ball, squared = np.arange(len(radii)), radii**2
    rows = np.flatnonzero(radii[source] > radii[sink])
    while len(rows):
        offered, node = ball[source[rows]], sink[rows]
        apart = take(points, node) - take(points, offered)
        reach = radii[offered] ** 2 - dot(apart, apart)
        wider = reach > squared[node]
        np.maximum.at(squared, node[wider], reach[wider])
        wider &= reach == squared[node]
        ball[node[wider]] = offered[wider]
        rows = np.flatnonzero(mask_of(node[wider], len(radii))[source])
    return np.sqrt(squared)
