"""The area and volume of the traced solid, with shared space counted once.

A tube's surface is the sides of its cones, and between them a band of each node's ball. Those have exact areas, and
exact volumes between them and the axis. Evenly spread probes find the share of each that another part hides.
"""

import numpy as np

from ..arrays import Array, contiguous, cross, dot, perpendicular, sum_by, take, unit
from ..morphology.model import SOMA
from ..morphology.solid import RoundCones, TracedSolid

# Steps that fill a cube evenly: the inverse powers of the root of x⁴ = x + 1.
_STEPS = 1.2207440846057595 ** -np.arange(1.0, 4.0)
# In radii: how much deeper a probe must lie in another cone than in its own, to count as hidden by it.
_TIE = 1e-6
_SOMA_PROBES = 4096
# The estimate's variance goes with the odds that a probe is hidden. Where those are over these, as where samples lie
# much closer than a radius, more probes are sent in proportion, up to this many times as many.
_USUAL_ODDS, _MOST_REPEATS = 0.2, 6


def traced_size(solid: TracedSolid, probes: int) -> dict[int, Array]:
    """The area and the volume of each SWC type. Space inside a soma is the soma's."""
    sizes, bare = _cable_size(solid, probes) if len(solid.cable) else ({}, 1.0)
    somata = sum((_soma_size(solid, number) for number in range(len(solid.somata))), np.zeros(2))
    on_cable = sum(size[0] for size in sizes.values())
    repeats = (1 - bare) / max(bare, 1e-3) / _USUAL_ODDS * (on_cable / (on_cable + somata[0] or 1)) ** 2
    if repeats > 1.5:
        sizes = _cable_size(solid, int(probes * min(repeats, _MOST_REPEATS)))[0]
    if solid.somata:
        sizes[SOMA] = sizes.get(SOMA, 0) + somata
    return sizes


def _spread(count: int) -> Array:
    return (0.5 + np.arange(count)[:, None] * _STEPS) % 1


def _axes(cable: RoundCones) -> tuple[Array, Array]:
    """Each cone's unit axis, and the sine of its half angle."""
    axis = np.where((cable.length > 0)[:, None], unit(cable.side), [1.0, 0.0, 0.0])
    growth = cable.r1 - cable.r0
    return axis, growth / np.maximum(np.maximum(cable.length, np.abs(growth)), 1e-300)


def _bands(cable: RoundCones, axes: Array, slope: Array) -> tuple[Array, Array, Array, Array, Array]:
    """The part of each ball that its own cones may leave bare: its cone, its node, its pole and two heights on that."""
    rows = np.arange(len(cable))
    ending_at, starting_at = np.full((2, len(cable.radii)), -1)
    ending_at[cable.node], starting_at[cable.above] = rows, rows
    starting_at[cable.above[cable.above == cable.node]] = -1
    # Past the cone that ends there, and short of one that goes on, whose side is turned by the bend between them.
    onward = starting_at[cable.node]
    bend = np.arccos(np.clip(dot(axes, take(axes, onward)), -1, 1))
    top = np.where(onward >= 0, np.sin(np.minimum(bend - np.arcsin(slope[onward]), np.pi / 2)), 1)
    roots = np.flatnonzero(ending_at < 0)
    roots = roots[starting_at[roots] >= 0]
    lone = np.flatnonzero(cable.above == cable.node)
    back = np.r_[starting_at[roots], lone]
    return (
        np.r_[rows, back],
        np.r_[cable.node, cable.above[back]],
        np.vstack([axes, -axes[back]]),
        np.r_[-slope, slope[back]],
        np.r_[np.maximum(top, -slope), np.ones(len(back))],
    )


def _cable_size(solid: TracedSolid, probes: int) -> tuple[dict[int, Array], float]:
    """Each type's area and volume, and the share of the probes that found bare surface."""
    cable = solid.cable
    axes, slope = _axes(cable)
    band_cone, band_node, pole, low, high = _bands(cable, axes, slope)
    r0, r1, ball, length = cable.r0, cable.r1, cable.radii[band_node], cable.length * (1 - slope**2)
    areas = np.r_[np.pi * (r0 + r1) * length, 2 * np.pi * ball**2 * (high - low)]
    volumes = np.r_[np.pi / 3 * (r0 * r0 + r0 * r1 + r1 * r1) * length, 2 * np.pi / 3 * ball**3 * (high - low)]
    cones = np.r_[np.arange(len(cable)), band_cone]
    codes, kind = np.unique(cable.types[cones], return_inverse=True)
    sizes = np.column_stack([areas, volumes])
    totals = sum_by(kind, sizes, len(codes))

    # Probes follow area and volume alike, and a small type gets more than its share. Bands are the less certain.
    chance = (sizes / totals.sum(axis=0)).sum(axis=1) * np.where(np.arange(len(cones)) < len(cable), 1, 1.5)
    chance /= np.sqrt(np.maximum(np.bincount(kind, chance), 1e-300))[kind]
    order = np.lexsort((np.arange(len(cones)) >= len(cable), kind))
    reached = np.cumsum(chance[order])
    part = order[np.searchsorted(reached, (np.arange(probes) + 0.5) * reached[-1] / probes)]
    cone, is_band, band = cones[part], part >= len(cable), np.maximum(part - len(cable), 0)
    along, turn, depth = contiguous(_spread(probes).T)

    share = np.where(is_band, band_node[band] == cable.node[cone], along)
    centre = take(cable.start, cone) + share[:, None] * take(cable.side, cone)
    radius = r0[cone] + share * (r1 - r0)[cone]
    axis = np.where(is_band[:, None], take(pole, band), take(axes, cone))
    rise = np.where(is_band, low[band] + along * (high - low)[band], -slope[cone])
    across = perpendicular(axis)
    ring = np.cos(2 * np.pi * turn)[:, None] * across + np.sin(2 * np.pi * turn)[:, None] * cross(axis, across)
    ray = radius[:, None] * (rise[:, None] * axis + np.sqrt(1 - rise**2)[:, None] * ring)
    depth = np.where(is_band, np.cbrt(depth), np.sqrt(depth))
    # On a side, there is more of both where the cone is wide.
    girth = np.where(is_band, 1, 2 * radius / (r0 + r1)[cone])
    bulk = np.where(is_band, 1, 3 * radius**2 / (r0 * r0 + r0 * r1 + r1 * r1)[cone])
    weights = take(sizes, part) / chance[part, None] * np.column_stack([girth, bulk])

    bare = np.column_stack([_is_own(solid, centre, ray, out, cone, is_band) for out in (np.ones(probes), depth)])
    drawn = sum_by(kind[part], weights, len(codes))
    shares = np.divide(sum_by(kind[part], weights * bare, len(codes)), drawn, np.ones_like(drawn), where=drawn > 0)
    return dict(zip(codes.tolist(), totals * shares, strict=True)), float(bare[:, 0].mean())


def _is_own(solid: TracedSolid, centre: Array, ray: Array, out: Array, cone: Array, is_band: Array) -> Array:
    """Whether each probe, a share `out` of its ray from the centre of its ball, lies deepest in that ball."""
    points, radius = centre + out[:, None] * ray, np.sqrt(dot(ray, ray))
    height, nearest = solid.cable.deepest(points)
    own = height > (out - 1 - _TIE) * radius
    # Where cable is traced twice, both cones tie, and the one that the lookup names counts. A ball ties with its own.
    node, above = solid.cable.node, solid.cable.above
    shares_ball = (above[nearest] == node[cone]) | (above[nearest] == above[cone])
    own &= (nearest == cone) | (nearest < 0) | (is_band & shares_ball)
    return own & (solid.above_somata(points)[0] > 0)


def _soma_size(solid: TracedSolid, number: int) -> Array:
    soma = solid.somata[number]
    points, areas = soma.patches
    bare = solid.cable.deepest(points)[0] >= 0
    volume = soma.volume
    for index, other in enumerate(solid.somata):
        if index != number and len(rows := other.near(points)):
            bare[rows] &= other.surface(points[rows])[0] > 0
    if number:
        low, high = soma.box
        inner = low + _spread(_SOMA_PROBES) * (high - low)
        inner = inner[soma.surface(inner)[0] < 0]
        volume *= float((solid.above_somata(inner, count=number)[0] > 0).mean())
    return np.array([soma.area * areas[bare].sum() / areas.sum(), volume])
