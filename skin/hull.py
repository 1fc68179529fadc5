"""A sphere of triangles with a square hole for each of several tubes.

Points on a sphere are always in convex position, so this hull exists however narrow the fork. Only its connections
are used: the holes' corners are then the tubes' own.
"""

import numpy as np

from ..core.arrays import Array, contiguous, cross, dot, perpendicular, unit
from ..core.scaffold.sphere import gift_wrap, jitter, spread

# The share of the angle between two holes that they may take up together.
FILL = 0.85
# Radians. Holes are moved at least this far apart, where there is room.
LEAST_GAP = 0.25


def place_holes(directions: Array, angles: Array, rings: Array, gap: float = LEAST_GAP) -> tuple[Array, Array, Array]:
    """Disjoint squares on the unit sphere: their corners, centres and angular radii.

    Each lies near its direction, is at most its angle in radius, and is turned like its ring.
    """
    one, other = np.nonzero(~np.eye(len(directions), dtype=bool))
    directions = spread(
        unit(directions + jitter(len(directions), 1e-4)), one, other, min(gap, 2 / np.sqrt(len(directions)))
    )
    apart = np.arccos(np.clip(directions @ directions.T, -1, 1)) + np.diag(np.full(len(angles), np.inf))
    angles = angles * np.minimum((FILL * apart / (angles[:, None] + angles)).min(axis=1), 1)
    first = perpendicular(directions)
    second = cross(directions, first)
    spokes = rings - rings.mean(axis=1, keepdims=True)
    quarters = 1j ** np.arange(4)
    mean = (dot(spokes, first[:, None]) + 1j * dot(spokes, second[:, None])) @ quarters.conj()
    turn = np.arctan2(contiguous(mean.imag), contiguous(mean.real))
    square = (np.sin(angles) * np.exp(1j * turn))[:, None, None] * quarters[:, None]
    corners = square.real * first[:, None] + square.imag * second[:, None]
    return corners + (np.cos(angles)[:, None] * directions)[:, None], directions, angles


def wrap(points: Array, holes: int) -> Array:
    """The outward triangles of the hull of unit points, less the holes, whose corners come first, four by four.

    A hole's corners run anticlockwise, seen from outside. The surface grows from their edges by gift wrapping.
    """
    points = unit(points + jitter(len(points), 1e-6))
    tail = np.arange(4 * holes).reshape(-1, 4)
    head, behind = np.roll(tail, -1, axis=1).ravel(), np.roll(tail, 1, axis=1).ravel()
    rims, start = np.column_stack([tail.ravel(), head]), points[: 4 * holes]
    return gift_wrap(points[None], rims[:, ::-1], unit(cross(points[head] - start, points[behind] - start)), rims)
