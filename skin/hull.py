"""A sphere of triangles with a square hole for each of several tubes.

Points on a sphere are always in convex position, so this hull exists however narrow the fork. Only its connections
are used: the holes' corners are then the tubes' own.
"""

import numpy as np

from ..core.arrays import Array, cross, dot, norm, perpendicular, unit

# The share of the angle between two holes that they may take up together.
FILL = 0.85
# Radians. Holes are moved at least this far apart, where there is room.
LEAST_GAP = 0.25
SPREADING_ROUNDS = 60


def place_holes(directions: Array, angles: Array, rings: Array, gap: float = LEAST_GAP) -> tuple[Array, Array, Array]:
    """Disjoint squares on the unit sphere: their corners, centres and angular radii.

    Each lies near its direction, is at most its angle in radius, and is turned like its ring.
    """
    directions = _spread(directions, min(gap, 2 / np.sqrt(len(directions))))
    apart = np.arccos(np.clip(directions @ directions.T, -1, 1)) + np.diag(np.full(len(angles), np.inf))
    angles = angles * np.minimum((FILL * apart / (angles[:, None] + angles)).min(axis=1), 1)
    first = perpendicular(directions)
    second = cross(directions, first)
    spokes = rings - rings.mean(axis=1, keepdims=True)
    quarters = 1j ** np.arange(4)
    turn = np.angle((dot(spokes, first[:, None]) + 1j * dot(spokes, second[:, None])) @ quarters.conj())
    square = (np.sin(angles) * np.exp(1j * turn))[:, None, None] * quarters[:, None]
    corners = square.real * first[:, None] + square.imag * second[:, None]
    return corners + (np.cos(angles)[:, None] * directions)[:, None], directions, angles


def _spread(directions: Array, gap: float) -> Array:
    directions = unit(directions + _jitter(len(directions), 1e-4))
    for _ in range(SPREADING_ROUNDS):
        one, other = np.nonzero(np.triu(directions @ directions.T > np.cos(0.9 * gap), 1))
        if not len(one):
            break
        between = directions[one] - directions[other]
        push = 0.3 * (gap - norm(between))[:, None] * unit(between)
        np.add.at(directions, one, push)
        np.subtract.at(directions, other, push)
        directions = unit(directions)
    return directions


def _jitter(count: int, size: float) -> Array:
    """The same small offsets every time, to break ties."""
    return size * np.sin(np.arange(1, 3 * count + 1) ** 2.0).reshape(-1, 3)


def wrap(points: Array, holes: int) -> Array:
    """The outward triangles of the hull of unit points, less the holes, whose corners come first, four by four.

    A hole's corners run anticlockwise, seen from outside. The surface grows from their edges by gift wrapping.
    """
    points = unit(points + _jitter(len(points), 1e-6))
    squares = np.arange(4 * holes).reshape(-1, 4)
    # Each edge that still wants a face, with a third point of the face on its other side.
    front = (
        np.stack([np.roll(squares, -1, axis=1), squares, np.roll(squares, 1, axis=1)], axis=2).reshape(-1, 3).tolist()
    )
    done = {(b, a) for a, b, _ in front}
    triangles = []
    while front:
        tail, head, behind = np.array(front).T
        edge = unit(points[head] - points[tail])
        normal = unit(cross(edge, points[behind] - points[tail]))
        height, onward = (axis @ points.T - dot(axis, points[tail])[:, None] for axis in (normal, cross(edge, normal)))
        fold = np.arctan2(np.abs(height), onward)
        fold[np.arange(len(front)), tail] = fold[np.arange(len(front)), head] = np.inf
        opened = []
        for (a, b, _), c in zip(front, fold.argmin(axis=1).tolist(), strict=True):
            if (a, b) not in done:
                triangles.append((a, b, c))
                done.update(((a, b), (b, c), (c, a)))
                opened += [(c, b, a), (a, c, b)]
        front = [(a, b, c) for a, b, c in opened if (a, b) not in done]
    return np.array(triangles)
