"""Which rings a run of points can have without their cutting each other, and how each ring faces.

If each of two neighbouring rings lies wholly on its own side of the other's plane, the tube between them stays between
the two planes, and so clear of the tubes before and after it.
"""

import numpy as np

from ..arrays import Array, cross, dot, mask_of, norm, take, unit
from ..geometry.distances import share_along
from ..morphology.sections import section_curves
from ..morphology.skeleton import Skeleton

# The cosine of the sharpest turn that one ring makes, which flattens the tube to 0.77. Sharper bends are joints.
SHARPEST_TURN = 0.17
# A ring may lean over this share of the way to its neighbour's plane. Closer ones would show as a wrinkle.
LEANING_ROOM = 0.8
# In radii: rings closer than this are one ring to the eye, and soon to 32-bit coordinates.
LEAST_SPACING = 0.02
# In radii: how far from the tube a sample may lie and still be passed over as the jitter of a dense tracing.
JITTER = 0.4
# Each round halves the points of a crowded stretch.
ROUNDS = 24
SETTLING_ROUNDS = 8


def sharp_bends(skeleton: Skeleton) -> tuple[Array, Array]:
    """The nodes at which a tube turns too sharply for a ring, and a mask of the nodes that are only jitter."""
    curves = section_curves(skeleton)
    is_last = mask_of(curves.ends[:, 1], len(curves.node))
    rows = thinned(curves.points, curves.radii, is_last, np.zeros_like(curves.points), JITTER)
    jitter = ~mask_of(curves.node[rows], len(skeleton))
    points, is_last = take(curves.points, rows), is_last[rows]
    leaving = _chords(points, is_last)
    inner = ~is_last & ~np.roll(is_last, 1)
    sharp = inner & (dot(leaving, np.roll(leaving, 1, axis=0)) < SHARPEST_TURN)
    return curves.node[rows[sharp]], jitter


def thinned(points: Array, radii: Array, is_last: Array, leads: Array, furthest: float = np.inf) -> Array:
    """The rows that keep their rings. The ends of runs stay, and so does a point `furthest` radii off the tube.

    `leads` are as for `ring_normals`.
    """
    kept, rows = np.ones(len(points), bool), np.arange(len(points))
    for _ in range(ROUNDS):
        here, widths, last = take(points, rows), radii[rows], is_last[rows]
        crowded = _crowded(here, widths, last, _bisectors(here, last, take(leads, rows)))
        inner = np.flatnonzero((crowded | np.roll(crowded, 1)) & ~last & ~np.roll(last, 1))
        loss = np.full(len(rows), np.inf)
        loss[inner] = _deviation(here, widths, inner)
        loss[loss > furthest] = np.inf
        dropped = _cheapest(loss)
        if not dropped.any():
            break
        kept[rows[dropped]] = False
        run = np.cumsum(last) - last
        rows = rows[~dropped & np.isin(run, run[dropped])]
    return np.flatnonzero(kept)


def _cheapest(loss: Array) -> Array:
    """Points that cost less to drop than either neighbour. Ties, as on a straight line, go to every second one."""
    loss = loss + 1e-3 * (np.arange(len(loss)) % 2)
    return (loss < np.roll(loss, 1)) & (loss <= np.roll(loss, -1))


def ring_normals(points: Array, radii: Array, is_last: Array, leads: Array) -> Array:
    """Each ring's axis: midway between the directions in and out, or nearer its neighbour's if they would cut.

    At the ends of runs, `leads` are the directions in which the cable arrives or goes on, or zero at a tip.
    """
    normals, chords = _bisectors(points, is_last, leads), _chords(points, is_last)
    for _ in range(SETTLING_ROUNDS):
        tubes = np.flatnonzero(_crowded(points, radii, is_last, normals))
        if not len(tubes):
            break
        common = unit(normals[tubes] + normals[tubes + 1] + 0.5 * chords[tubes])
        normals[tubes] += common
        normals[tubes + 1] += common
        normals = unit(normals)
    return normals


def _chords(points: Array, is_last: Array) -> Array:
    """The direction from each point to the next of its run."""
    return unit(np.roll(points, -1, axis=0) - points) * ~is_last[:, None]


def _bisectors(points: Array, is_last: Array, leads: Array) -> Array:
    leaving = _chords(points, is_last)
    normals = unit(leaving + np.roll(leaving, 1, axis=0) + leads)
    # A run that doubles back exactly has no bisector.
    normals[~normals.any(axis=1)] = 1, 0, 0
    return normals


def _crowded(points: Array, radii: Array, is_last: Array, normals: Array) -> Array:
    """Whether each ring comes too close to the plane of the next, or the next to its own."""
    spans, beyond, wider = np.roll(points, -1, axis=0) - points, np.roll(normals, -1, axis=0), np.roll(radii, -1)
    tilt = norm(cross(normals, beyond))
    least = np.maximum(LEAST_SPACING * radii, 4e-6 * np.abs(points).max(initial=0))
    room = np.minimum(
        LEANING_ROOM * dot(spans, normals) - wider * tilt, LEANING_ROOM * dot(spans, beyond) - radii * tilt
    )
    return (room < least) & ~is_last


def _deviation(points: Array, radii: Array, rows: Array) -> Array:
    """How far the surface at these points moves if they are dropped, in their radii."""
    start = take(points, rows - 1)
    axis, offset = take(points, rows + 1) - start, take(points, rows) - start
    share = share_along(offset, axis)
    narrowing = np.abs(radii[rows] - radii[rows - 1] - share * (radii[rows + 1] - radii[rows - 1]))
    return (norm(offset - share[:, None] * axis) + narrowing) / radii[rows]
