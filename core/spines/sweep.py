"""Sweep each spine's profile into rings of triangles, from the ring of its foot to its tip."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, expand, norm, take
from ..geometry.rims import join_rings
from ..mesh.normals import face_normals
from .feet import Feet
from .model import HEAD, NECK, PSD
from .shape import Shapes

# Rings gain corners by this power of their radius, up to this many times a neck's, which keeps a head round.
_WIDENING, _MOST_WIDENED = 0.75, 1.75
# The spacing of rings in edge lengths: equilateral where the profile curves, and longer on the straight neck.
_CURVED, _STRAIGHT = 0.87, 1.2
_FEWEST_CORNERS = 5
_PSD_CORRECTIONS = 2


class Bodies(NamedTuple):
    """Open surfaces, with each vertex's row of spine and its part. `feet` has the vertices of each one's first ring."""

    points: Array
    faces: Array
    spine: Array
    part: Array
    feet: Array


class SweepOptions(NamedTuple):
    """The dendrite's `segments`, and the share of each head's area that is its postsynaptic density, if any is."""

    segments: int
    psd: float | None = None


def neck_corners(segments: int) -> int:
    """A neck is far thinner than its dendrite, and does with fewer."""
    return max(round(0.8 * segments), 6)


def sweep(shapes: Shapes, feet: Feet, options: SweepOptions) -> Bodies:
    if options.psd is None:
        return _swept(shapes, feet, options.segments, None)
    # Flat faces have not quite the profile's area, so the density's rim is set again by what they do have.
    shares = np.full(len(shapes), options.psd)
    for _ in range(_PSD_CORRECTIONS):
        bodies = _swept(shapes, feet, options.segments, shares)
        spine, part = bodies.spine[bodies.faces[:, 0]], bodies.part[bodies.faces].min(axis=1)
        areas = norm(face_normals(bodies.points, bodies.faces))
        density, rest = (np.bincount(spine, areas * (part == each)) for each in (PSD, HEAD))
        odds = shares / (1 - shares) * options.psd / (1 - options.psd) * rest / density
        shares = odds / (1 + odds)
    return _swept(shapes, feet, options.segments, shares)


def _swept(shapes: Shapes, feet: Feet, segments: int, psd: Array | None) -> Bodies:
    spine, along, radius, corners, part = _rings(shapes, feet.rings.shape[1], neck_corners(segments), psd)
    first, is_tip = np.diff(spine, prepend=-1) > 0, corners == 1
    stagger = (np.arange(len(spine)) - np.flatnonzero(first)[spine]) % 2
    own = shapes[spine]
    # The wall falls away round the foot. The rings above follow it less as they narrow and rise.
    follows = np.minimum(radius / own.foot, 1) ** 2 * np.maximum(1 - along / own.centre, 0) ** 2
    along, radius = _outside_chords(along, radius, corners, first, is_tip)
    turn = own.axis(along)[2][:, None]
    centres, across, side = own.on_axis(along), np.cos(turn) * own.lean - np.sin(turn) * own.up, own.side

    ring, rank = expand(corners)
    share = (rank + stagger[ring] / 2) / corners[ring]
    angle = 2 * np.pi * share[:, None]
    points = radius[ring, None] * (np.cos(angle) * take(across, ring) + np.sin(angle) * take(side, ring))
    points += take(centres, ring)
    points += (follows[ring] * _round_the_foot(feet.drops, spine[ring], share))[:, None] * take(own.up, ring)
    on_foot = np.flatnonzero(first[ring]).reshape(len(shapes), -1)
    points[on_foot] = feet.rings
    faces = join_rings(corners, stagger / 2, np.flatnonzero(~is_tip))
    return Bodies(points, faces, spine[ring], part[ring], on_foot)


def _rings(shapes: Shapes, foot_corners: int, neck_corners: int, psd: Array | None) -> tuple[Array, ...]:
    """Each ring's spine, place along the axis, radius, corners and part. A tip has one corner."""
    along, radii = shapes.profiles()
    neck, head = shapes.neck[:, None], shapes.head[:, None]
    girth = np.where(along > shapes.centre[:, None], head, radii)
    around = neck_corners * np.clip((girth / neck) ** _WIDENING, 1, _MOST_WIDENED)
    # From the foot to the neck, the corners grow fewer as the radius shrinks.
    foot = np.maximum(shapes.foot[:, None], 1.001 * neck)
    spread = np.clip((radii - neck) / (foot - neck), 0, 1)
    around = np.where(along < shapes.fillet[:, None], neck_corners + spread * (foot_corners - neck_corners), around)
    edges = 2 * np.pi * girth / around
    aspect = np.where(np.abs(np.diff(radii)) < 1e-9, _STRAIGHT, _CURVED)
    bands = np.hypot(np.diff(along), np.diff(radii)) / (aspect * (edges[:, 1:] + edges[:, :-1]) / 2)
    bands = np.pad(np.cumsum(bands, axis=1), ((0, 0), (1, 0)))

    # One ring lies just where each part ends, so that the parts have their true sizes.
    rows, zones = np.arange(len(shapes)), (radii[:, 1:] + radii[:, :-1]) * np.hypot(np.diff(along), np.diff(radii))
    areas = np.pad(np.cumsum(zones, axis=1), ((0, 0), (1, 0)))
    to_head, neck_area = _interpolated(along, rows, shapes.neck_end, bands, areas)
    to_psd = [] if psd is None else _interpolated(areas, rows, areas[:, -1] - psd * (areas[:, -1] - neck_area), bands)
    spans = np.diff([0 * to_head, to_head, *to_psd, bands[:, -1]], axis=0)
    counts = np.maximum(np.round(spans).T, (1, 3) if psd is None else (1, 1, 1)).T.astype(np.int64)
    spine, rank = expand(counts.sum(axis=0) + 1)
    firsts = (np.cumsum(counts, axis=0) - counts)[:, spine]
    place = (np.clip((rank - firsts) / counts[:, spine], 0, 1) * spans[:, spine]).sum(axis=0)
    along, radius, edge = _interpolated(bands, spine, place, along, radii, edges)
    corners = np.maximum(np.round(2 * np.pi * radius / edge), _FEWEST_CORNERS).astype(np.int64)
    corners[rank == 0], corners[rank == counts.sum(axis=0)[spine]] = foot_corners, 1
    return spine, along, radius, corners, NECK + (rank >= firsts[1:]).sum(axis=0)


def _interpolated(rising: Array, row: Array, wanted: Array, *tables: Array) -> list[Array]:
    """Each table's value where its row of `rising` has the wanted one."""
    column = np.clip((take(rising, row) <= wanted[:, None]).sum(axis=1), 1, rising.shape[1] - 1)
    share = (wanted - rising[row, column - 1]) / (rising[row, column] - rising[row, column - 1])
    return [table[row, column - 1] + share * (table[row, column] - table[row, column - 1]) for table in tables]


def _outside_chords(along: Array, radius: Array, corners: Array, first: Array, is_tip: Array) -> tuple[Array, Array]:
    """Set rings out by as much as their chords cut off, so that every stretch of a spine keeps its cross-section."""
    line = np.column_stack([along, radius])
    before, after = np.roll(line, 1, axis=0), np.roll(line, -1, axis=0)
    after[is_tip] = before[is_tip] * (1, -1)
    tangent = (after - before) / np.hypot(*(after - before).T)[:, None]
    bow = (2 * line - before - after) / 12
    bow -= tangent * (bow * tangent).sum(axis=1, keepdims=True)
    along, radius = (line + bow * ~first[:, None]).T
    # An antiprism's mean section, by Simpson's rule, in a circle of radius 1.
    half = np.pi / np.maximum(corners, 3)
    section = corners * (np.sin(2 * half) / 6 + 2 / 3 * np.cos(half / 2) ** 2 * np.sin(half))
    return along, np.where(is_tip, 0, radius * np.sqrt(np.pi / section))


def _round_the_foot(values: Array, spine: Array, share: Array) -> Array:
    corner, part = np.divmod(share * values.shape[1], 1)
    corner = corner.astype(np.int64)
    return values[spine, corner] * (1 - part) + values[spine, (corner + 1) % values.shape[1]] * part
