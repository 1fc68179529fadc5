"""Fit the kernels' weights, so that their sum is 1 at probes on the traced surface.

Equation 6 is right for an endless straight line, and too much at a fork, or too little at a tip or a bouton. With A the
kernels' values at the probes, the steps λ *= Aᵀ(1 / Aλ) / Aᵀ1 of Richardson (1972, doi:10.1364/JOSA.62.000055) and Lucy
bring Aλ towards 1, and keep every weight positive.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross, dot, norm, offsets, perpendicular, sum_by, take, unit
from ..cones import lean_of, nearest_ball
from .kernel import line_weight, point_weight, quartic, segment_integral
from .lists import Lists
from .primitives import Primitives
from .segments import BALL_LENGTH, Balls, Segments
from .shape import Shape

_PROBES_IN_A_RING = 6
# A ball's rings lie at these sines of latitude, and each stands for this many radii of cable.
_LATITUDES, _BAND = np.array([-0.75, -0.25, 0.3, 0.8]), 0.5
# Each ring is turned this share of a step from the last, which never repeats.
_TWIST = 0.618
# In radii: a probe this deep in another primitive is not on the traced surface.
_HIDDEN = 0.02
_STEPS = 10
# A ball needs a kernel of its own where the surface turns round it by this many radians. At a tip it turns by π / 2.
_EXPOSED = 0.45
# At its own radius, a ball's kernel starts with this share of the level for each radian.
_BALL_SHARE = 0.3
# A tip is a hemisphere when its kernel lies this share of the way from the ball's surface to the support's, outward.
_BALL_SHIFT = 0.4
# A probe in a crease is overshot by the fillet, as it should be. In the end it asks for no less than this share.
_LEAST_ASKED = 0.94
# Equation 6 is within a hundredth of a radius unless the cable turns by this many radians, or has this slope.
_PLAIN_TURN, _PLAIN_SLOPE = 0.35, 0.08
_CHUNK_ENTRIES = 1 << 13


class _Rings(NamedTuple):
    """Rings of probes, each on a `segment`, with the sine of its `latitude`, and the radii of `cable` it stands for."""

    segment: Array
    latitude: Array
    cable: Array


def _turns(primitives: Primitives) -> tuple[Array, Array, Array]:
    """For each cone with a parent: its row, the angle between the two, and how much more steeply the parent widens."""
    axis = primitives.end - primitives.start
    flare = np.arcsin(np.clip(np.diff(primitives.radii)[:, 0] / (norm(axis) + 1e-300), -1, 1))
    child = np.flatnonzero(primitives.parent >= 0)
    parent, direction = primitives.parent[child], unit(axis)
    turn = np.arccos(np.clip(dot(take(direction, child), take(direction, parent)), -1, 1))
    return child, turn, flare[parent] - flare[child]


def exposed_balls(primitives: Primitives, blend: float) -> tuple[Balls, Array]:
    """Those at tips, boutons and corners, and the angle by which the surface turns round each."""
    child, turn, kink = _turns(primitives)
    count, parent = primitives.cones, primitives.parent[child]
    exposure = np.full(count, np.pi / 2)
    np.minimum.at(exposure, parent, turn / 2 + kink)
    direction, is_root = unit(primitives.end - primitives.start)[:count], primitives.parent[:count] < 0
    arms = np.maximum(np.bincount(parent, minlength=count) + ~is_root, 1)
    # The mean of the directions from which the cable arrives. It is 1 long at a tip, and nothing on a straight line.
    outward = (direction - sum_by(parent, take(direction, child), count)) / arms[:, None]
    exposure[is_root] = np.where(arms[is_root] > 1, np.arcsin(np.minimum(norm(outward[is_root]), 1)), np.pi / 2)
    exposure[0] *= not primitives.somata
    cones = np.flatnonzero(exposure > _EXPOSED)
    return Balls(cones, _BALL_SHIFT * (blend - 1) * primitives.radii[cones, 1:] * outward[cones]), exposure[cones]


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


def fitted_weights(
    primitives: Primitives, segments: Segments, supports: Lists, blend: float, fitted: Array, exposure: Array
) -> Array:
    """The λ of each segment. The cones that are not `fitted` keep that of equation 6, and the somata their own."""
    weights, balls = np.full(len(segments), line_weight(blend), np.float32), np.arange(len(primitives), len(segments))
    weights[primitives.cones : len(primitives)] = point_weight(blend)
    weights[balls] = _BALL_SHARE * exposure * point_weight(blend) * blend / BALL_LENGTH
    rings = _rings(segments, np.flatnonzero(fitted & (segments.length[: primitives.cones] > 0)), balls)
    if not len(rings.segment):
        return weights
    owner = segments.primitive[rings.segment]
    chunks = [
        _values(primitives, segments, supports, blend, rings, owner, rows)
        for rows in supports.chunks(owner, _CHUNK_ENTRIES)
    ]
    values, segment, say, counts, seen = (np.concatenate(part, axis=-1) for part in zip(*chunks, strict=True))
    if not len(counts):
        return weights
    first = offsets(counts)[:-1]

    def spread(at_probes: Array) -> Array:
        """Aᵀ, with each probe's say in each weight."""
        each = np.einsum("pe,pe->e", values, at_probes.repeat(counts, axis=1))
        return np.bincount(segment, each * say, len(segments))

    wanted = spread(seen)
    free = np.flatnonzero(np.r_[fitted, np.zeros(len(primitives.somata), bool), balls >= 0] & (wanted > 0))
    for least in _LEAST_ASKED * np.minimum(np.linspace(0, 2.5, _STEPS), 1).astype(np.float32):
        level = np.add.reduceat(values * weights.take(segment), first, axis=1)
        ratio = spread(seen * np.maximum(1 / np.maximum(level, 0.1), least))[free] / wanted[free]
        # Steps half as long again still converge, and sooner.
        weights[free] *= ratio * np.sqrt(ratio)
    return weights


def _rings(segments: Segments, cones: Array, balls: Array) -> _Rings:
    """One round the middle of each cone, and several on each ball."""
    slope = np.clip(np.diff(segments.radii[cones])[:, 0] / segments.length[cones], -1, 1)
    cable = segments.length[cones] / segments.radius[cones]
    return _Rings(
        np.r_[cones, balls.repeat(len(_LATITUDES))],
        np.r_[-slope, np.tile(_LATITUDES, len(balls))],
        np.r_[cable, np.full(len(balls) * len(_LATITUDES), _BAND)],
    )


def _values(
    primitives: Primitives, segments: Segments, supports: Lists, blend: float, rings: _Rings, owner: Array, rows: slice
) -> tuple[Array, ...]:
    """The entries of A for these rings, with a row for each place in a ring; each entry's segment, and the ring's say
    in its weight; each ring's count of entries; and which of its probes are on the traced surface."""
    own, latitude = rings.segment[rows], rings.latitude[rows]
    radius, direction = segments.radius[own], take(segments.direction, own)
    normal = perpendicular(direction)
    angle = (
        2
        * np.pi
        / _PROBES_IN_A_RING
        * (np.arange(_PROBES_IN_A_RING)[:, None] + _TWIST * np.arange(rows.start, rows.stop))
    )
    outward = np.cos(angle)[..., None] * normal + np.sin(angle)[..., None] * cross(direction, normal)
    probes = radius[:, None] * (outward * np.sqrt(1 - latitude**2)[:, None] + direction * latitude[:, None])

    centre = np.where((own < len(primitives))[:, None], take(segments.middle, own), take(primitives.end, owner[rows]))

    ring, entry, first = supports.entries(owner[rows])
    segment, counts = supports.member.take(entry), supports.counts.take(owner[rows])
    support = blend * segments.radius.take(segment)
    apart = ((take(centre, ring) - take(segments.middle, segment)).T).astype(np.float32)
    offset = (probes.astype(np.float32).transpose(2, 0, 1).repeat(counts, axis=2) + apart[:, None]) / support.astype(
        np.float32
    )
    along = np.einsum("xpe,xe->pe", offset, take(segments.direction, segment).T.astype(np.float32))
    away_squared = np.maximum(np.einsum("xpe,xpe->pe", offset, offset) - along * along, 0)
    length, (r0, r1) = (
        (segments.length.take(segment) / support).astype(np.float32),
        (take(segments.radii, segment).T / support).astype(np.float32),
    )
    along += length / 2
    values = segment_integral(away_squared, -along, length - along)[0]
    ball = nearest_ball(along, np.sqrt(away_squared), length, lean_of(length, r0, r1))
    height = np.sqrt(away_squared + np.square(along - ball)) - r0 - ball * ((r1 - r0) / np.maximum(length, 1e-9))
    for row in range(primitives.cones, len(primitives)):
        if len(on_soma := np.flatnonzero(segment == row)):
            points = (probes[:, ring[on_soma]] + centre[ring[on_soma]]).reshape(-1, 3)
            above = primitives.above_soma(row, points)[0].reshape(_PROBES_IN_A_RING, -1) / support[on_soma]
            height[:, on_soma], values[:, on_soma] = above, quartic(np.maximum(1 / blend + above, 0))[0]
    height[:, segment >= len(primitives)] = 1
    seen = np.minimum.reduceat(height * support.astype(np.float32), first, axis=1) > -_HIDDEN * radius
    values *= supports.blend.take(entry)

    # A thick ring can ask nothing of a thin kernel, which is too weak to move it.
    say = rings.cable[rows].take(ring) * np.minimum(np.square(blend * radius.take(ring) / support), 1)
    kept = values.any(axis=0) & seen.any(axis=0).take(ring)
    counts = np.bincount(ring[kept], minlength=len(own))
    return (
        values[:, kept],
        segment[kept],
        say[kept].astype(np.float32),
        counts[counts > 0],
        seen[:, counts > 0].astype(np.float32),
    )
