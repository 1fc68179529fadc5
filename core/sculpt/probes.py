"""Rings of probes on the traced surface, and each kernel's value at them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross, dot_columns, perpendicular, take
from ..cones import lean_of, nearest_ball
from .kernel import segment_integral
from .lists import Lists
from .primitives import Primitives
from .segments import Segments, soma_kernel

_PROBES_IN_A_RING = 6
# A ball has this many rings, which stand for equal areas.
_RINGS_ON_A_BALL = 6
# Each ring is turned this share of a step from the last, which never repeats.
_TWIST = 0.618
# In radii: a probe this deep in another primitive is not on the traced surface.
_HIDDEN = 0.02
_CHUNK_ENTRIES = 1 << 13


class Probed(NamedTuple):
    """A sparse matrix of kernels' values. Each ring has `counts` entries, and each entry names a `segment`.

    `values` has a column for each entry, and `seen` one for each ring; their rows are the places in a ring. `seen` is 1
    for the probes that lie on the traced surface. `say` is how much an entry counts towards its segment's weight.
    """

    values: Array
    segment: Array
    say: Array
    counts: Array
    seen: Array


class _Rings(NamedTuple):
    """Each lies on the primitive `owner`, with probes at the `spokes` from a `centre`, and stands for some `cable`."""

    owner: Array
    centre: Array
    spokes: Array
    radius: Array
    cable: Array


def probed(primitives: Primitives, segments: Segments, supports: Lists, cones: Array) -> Probed | None:
    """With a ring round the middle of each of these cones, and several on each ball that has a kernel."""
    balls, latitudes = segments.points.cones, np.linspace(-1, 1, 2 * _RINGS_ON_A_BALL + 1)[1::2]
    owner, on_balls = np.r_[cones, balls.repeat(len(latitudes))], len(balls) * len(latitudes)
    share = np.r_[np.full(len(cones), 0.5), np.ones(on_balls)]
    slope = np.clip(np.diff(segments.radii[cones])[:, 0] / segments.length[cones], -1, 1)
    latitude = np.r_[-slope, np.tile(latitudes, len(balls))]
    cable = np.r_[segments.length[cones] / segments.radius[cones], np.full(on_balls, 2 / len(latitudes))]
    chunks = []
    for rows in supports.chunks(owner, _CHUNK_ENTRIES):
        rings = _rings(primitives, segments, owner[rows], share[rows], latitude[rows], cable[rows])
        chunks.append(_probed(primitives, segments, supports, rings))
    if not any(len(chunk.counts) for chunk in chunks):
        return None
    return Probed(*(np.concatenate(part, axis=-1) for part in zip(*chunks, strict=True)))


def _rings(
    primitives: Primitives, segments: Segments, owner: Array, share: Array, latitude: Array, cable: Array
) -> _Rings:
    """On the ball at this `share` of each cone's length, at this sine of `latitude`."""
    start, (r0, r1) = take(primitives.start, owner), take(primitives.radii, owner).T
    centre, radius = start + share[:, None] * (take(primitives.end, owner) - start), r0 + share * (r1 - r0)
    direction = take(segments.direction, owner)
    normal = perpendicular(direction)
    steps = np.arange(_PROBES_IN_A_RING)[:, None] + _TWIST * (owner + _RINGS_ON_A_BALL / 2 * latitude)
    angle = steps[..., None] * (2 * np.pi / _PROBES_IN_A_RING)
    outward = np.cos(angle) * normal + np.sin(angle) * cross(direction, normal)
    spokes = radius[:, None] * (outward * np.sqrt(1 - latitude**2)[:, None] + direction * latitude[:, None])
    return _Rings(owner, centre, spokes, radius, cable)


def _probed(primitives: Primitives, segments: Segments, supports: Lists, rings: _Rings) -> Probed:
    ring, entry, first = supports.entries(rings.owner)
    segment = supports.member.take(entry)
    support = segments.support.take(segment)

    def scaled(lengths: Array) -> Array:
        return (lengths / support).astype(np.float32)

    offset = scaled(rings.spokes.transpose(2, 0, 1).take(ring, axis=2))
    offset += scaled((take(rings.centre, ring) - take(segments.middle, segment)).T)[:, None]
    along = dot_columns(offset, take(segments.direction, segment).T.astype(np.float32))
    away_squared = np.maximum(dot_columns(offset, offset) - along * along, 0)
    length, (r0, r1) = scaled(segments.length.take(segment)), scaled(take(segments.radii, segment).T)
    along += length / 2
    values = segment_integral(away_squared, -along, length - along)[0] * supports.blend.take(entry)

    ball = nearest_ball(along, np.sqrt(away_squared), length, lean_of(length, r0, r1))
    height = np.sqrt(away_squared + np.square(along - ball)) - r0 - ball * ((r1 - r0) / np.maximum(length, 1e-9))
    height = np.where(segment < len(primitives), height * support, np.inf)
    for row in range(primitives.cones, len(primitives)):
        if len(rows := np.flatnonzero(segment == row)):
            points = rings.spokes[:, ring[rows]] + rings.centre[ring[rows]]
            height[:, rows] = primitives.above_soma(row, points.reshape(-1, 3))[0].reshape(_PROBES_IN_A_RING, -1)
            values[:, rows] = soma_kernel(segments, row, height[:, rows])[0]
    seen = np.minimum.reduceat(height, first, axis=1) > -_HIDDEN * rings.radius

    # A thick ring can ask little of a thin kernel, which is too weak to move it.
    say = rings.cable.take(ring) * np.minimum(np.square(rings.radius.take(ring) / segments.radius.take(segment)), 1)
    kept = values.any(axis=0) & seen.any(axis=0).take(ring)
    counts = np.bincount(ring[kept], minlength=len(first))
    say, seen = say[kept].astype(np.float32), seen[:, counts > 0].astype(np.float32)
    return Probed(values[:, kept], segment[kept], say, counts[counts > 0], seen)
