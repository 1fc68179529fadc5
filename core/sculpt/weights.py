"""Fit the kernels' weights, so that their sum is 1 at probes on the traced surface.

Equation 6 is right for an endless straight line, and too much at a fork, or too little at a tip or a bouton. With A the
kernels' values at the probes, the steps λ *= Aᵀ(1 / Aλ) / Aᵀ1 of Richardson (1972, doi:10.1364/JOSA.62.000055) and Lucy
bring Aλ towards 1, and keep every weight positive.
"""

import numpy as np

from ..arrays import Array, dot, min_by, norm, offsets, sum_by, take, unit
from .kernel import line_weight, point_weight
from .lists import Lists
from .primitives import Primitives
from .probes import Probed
from .segments import POINT_LENGTH, PointKernels, Segments
from .shape import Shape

_STEPS = 10
# A probe in a crease is overshot by the fillet, as it should be. So after this share of the steps, none asks for less
# than this share of a weight. That leaves the fillets as much volume as the corners lose.
_FREE_STEPS, _LEAST_ASKED = 0.4, 0.94
# A probe that hardly any kernel reaches asks for no more than this factor.
_MOST_ASKED = 10.0
# A ball needs a kernel of its own where the surface turns round it by this many radians. At a tip it turns by π / 2.
_EXPOSED = 0.45
# At its own radius, a ball's kernel starts with this share of the level for each radian.
_SHARE_PER_RADIAN = 0.3
# A tip is a hemisphere when its kernel is moved outward by this share of its reach beyond the ball.
_SHIFT = 0.35
# A bouton's kernel would fill its necks, so it reaches the less far the thinner they are: down to this share.
_LEAST_REACH = 0.4
# Equation 6 is within a hundredth of a radius unless the cable turns by this many radians, or has this slope.
_PLAIN_TURN, _PLAIN_SLOPE = 0.35, 0.08


def point_kernels(primitives: Primitives, blend: float) -> PointKernels:
    """For the balls at tips, boutons and corners, which no line's kernel can make as round as they are traced."""
    child, turn, kink = _turns(primitives)
    count, parent = primitives.cones, primitives.parent[child]
    exposure = min_by(parent, turn / 2 + kink, count, np.pi / 2)
    direction, is_root = unit(primitives.end - primitives.start)[:count], primitives.parent[:count] < 0
    arms = np.maximum(np.bincount(parent, minlength=count) + ~is_root, 1)
    # The mean of the directions from which the cable arrives. It is 1 long at a tip, and nothing on a straight line.
    outward = (direction - sum_by(parent, take(direction, child), count)) / arms[:, None]
    exposure[is_root] = np.where(arms[is_root] > 1, np.arcsin(np.minimum(norm(outward[is_root]), 1)), np.pi / 2)
    exposure[0] *= not primitives.somata
    radius, neck = primitives.radii[:count, 1], primitives.radii[:count].min(axis=1)
    np.minimum.at(neck, parent, primitives.radii[child, 1])
    cones = np.flatnonzero(exposure > _EXPOSED)
    narrowing = np.square(neck / radius)[cones]
    reach = (blend - 1) * np.maximum(narrowing, _LEAST_REACH)
    shift = (_SHIFT * reach * narrowing * radius[cones])[:, None] * outward[cones]
    return PointKernels(cones, shift, 1 + reach, _SHARE_PER_RADIAN * exposure[cones])


def unlike_a_line(shape: Shape, segments: Segments, supports: Lists) -> Array:
    """A mask of the cones within reach of a fork, a tip, a soma, a corner or a taper, where equation 6 is wrong."""
    primitives = shape.primitives
    child, turn, _ = _turns(primitives)
    odd = np.abs(np.diff(segments.radii)[:, 0]) > _PLAIN_SLOPE * segments.length
    odd[primitives.cones :] = odd[child[turn > _PLAIN_TURN]] = True
    odd[: primitives.cones] |= np.bincount(primitives.parent[child], minlength=primitives.cones) != 1
    section = shape.paths.section[primitives.node[segments.primitive]]
    foreign = section[supports.member] != section[: len(primitives)].repeat(supports.counts)
    return np.logical_or.reduceat(odd[supports.member] | foreign, supports.first[:-1])[: primitives.cones]


def published_weights(primitives: Primitives, segments: Segments, blend: float) -> Array:
    """Equation 6 for the cones, and its twin for the somata and the point kernels."""
    points = segments.points
    return np.r_[
        np.full(primitives.cones, line_weight(blend)),
        np.full(len(primitives.somata), point_weight(blend)),
        points.share * point_weight(points.blend) * points.blend / POINT_LENGTH,
    ]


def fitted_weights(weights: Array, matrix: Probed, free: Array) -> Array:
    """Start from these `weights`, and change those that are marked as `free`."""
    weights, first = weights.astype(np.float32), offsets(matrix.counts)[:-1]

    def transposed(at_probes: Array) -> Array:
        each = np.einsum("pe,pe->e", matrix.values, at_probes.repeat(matrix.counts, axis=1))
        return np.bincount(matrix.segment, each * matrix.say, len(weights))

    wanted = transposed(matrix.seen)
    rows = np.flatnonzero(free & (wanted > 0))
    for least in _LEAST_ASKED * np.minimum(np.linspace(0, 1 / _FREE_STEPS, _STEPS), 1).astype(np.float32):
        level = np.add.reduceat(matrix.values * weights.take(matrix.segment), first, axis=1)
        asked = np.maximum(1 / np.maximum(level, 1 / _MOST_ASKED), least)
        ratio = transposed(matrix.seen * asked)[rows] / wanted[rows]
        # Steps half as long again still converge, and sooner.
        weights[rows] *= ratio * np.sqrt(ratio)
    return weights


def _turns(primitives: Primitives) -> tuple[Array, Array, Array]:
    """For each cone with a parent: its row, the angle between the two, and how much more steeply the parent widens."""
    axis = primitives.end - primitives.start
    flare = np.arcsin(np.clip(np.diff(primitives.radii)[:, 0] / (norm(axis) + 1e-300), -1, 1))
    child = np.flatnonzero(primitives.parent >= 0)
    parent, direction = primitives.parent[child], unit(axis)
    turn = np.arccos(np.clip(dot(take(direction, child), take(direction, parent)), -1, 1))
    return child, turn, flare[parent] - flare[child]
