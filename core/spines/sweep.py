"""Sweep each spine's profile into rings of triangles, from the ring of its foot to its tip."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, expand, take
from ..geometry.rims import join_rings
from .feet import Feet
from .model import HEAD, NECK
from .shape import Shapes

# Rings gain corners by this power of their radius, up to this many times a neck's, which keeps a head round.
_WIDENING, _MOST_WIDENED = 0.75, 1.75
# The spacing of rings in edge lengths: equilateral where the profile curves, and longer on the straight neck.
_CURVED, _STRAIGHT = 0.87, 1.2
_FEWEST_CORNERS = 5


class Bodies(NamedTuple):
    """Open surfaces, with each vertex's row of spine and its part. `feet` has the vertices of each one's first ring."""

    points: Array
    faces: Array
    spine: Array
    part: Array
    feet: Array


def neck_corners(segments: int) -> int:
    """A neck is far thinner than its dendrite, and does with fewer."""
    return max(round(0.8 * segments), 6)


def sweep(shapes: Shapes, feet: Feet, segments: int) -> Bodies:
    spine, along, radius, corners, in_head = _rings(shapes, feet.rings.shape[1], neck_corners(segments))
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
    return Bodies(points, faces, spine[ring], np.where(in_head, HEAD, NECK)[ring], on_foot)


def _rings(shapes: Shapes, foot_corners: int, neck_corners: int) -> tuple[Array, Array, Array, Array, Array]:
    """Each ring's spine, place along the axis, radius and corners, and whether it is the head's. A tip has 1."""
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

    # One ring lies just where the neck ends, so that the two parts have their true sizes.
    (to_head,) = _interpolated(along, np.arange(len(shapes)), shapes.neck_end, bands)
    beyond = bands[:, -1] - to_head
    low, high = (np.maximum(np.round(each), least).astype(np.int64) for each, least in ((to_head, 1), (beyond, 3)))
    spine, rank = expand(low + high + 1)
    place = np.minimum(rank / low[spine], 1) * to_head[spine]
    place += np.maximum(rank - low[spine], 0) / high[spine] * beyond[spine]
    along, radius, edge = _interpolated(bands, spine, place, along, radii, edges)
    corners = np.maximum(np.round(2 * np.pi * radius / edge), _FEWEST_CORNERS).astype(np.int64)
    corners[rank == 0], corners[rank == (low + high)[spine]] = foot_corners, 1
    return spine, along, radius, corners, rank >= low[spine]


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
