"""Sliver removal: edits that are made only where they widen the smallest angle, whatever the wanted sizes."""

import numpy as np

from ..arrays import Array, cross, dot, mask_of, min_by, norm, perpendicular, take
from . import remesh
from .surface import Surface
from .topology import NEXT, PREVIOUS

# The sine of a sliver's smallest angle is under this: 27 degrees.
SLIVER = 0.454
# No face may turn further than this cosine, which keeps the edits on the surface.
_MOST_TURN = 0.8
# A vertex tries the way to the centre of its neighbours, and these many others, this share of its edges long.
_DIRECTIONS, _STRIDE = 6, 0.18
_PASSES = 6


def sliver_vertices(surface: Surface, sine: float = SLIVER) -> Array:
    return mask_of(surface.faces[min_sines(surface) < sine], len(surface.points))


def remove_slivers(surface: Surface) -> None:
    """Move vertices, flip edges and collapse edges. The surface stays a manifold; its border must be locked."""
    for turn in range(_PASSES):
        if not _move_vertices(surface):
            break
        remesh.widen_angles(surface, SLIVER)
        if turn % 2:
            edges, thin = surface.edges(), min_sines(surface) < SLIVER
            free = ~surface.locked[edges.a] & ~surface.locked[edges.b]
            rows = np.flatnonzero(free & (thin[edges.left // 3] | thin[edges.right // 3]))
            length = norm(take(surface.points, edges.a[rows]) - take(surface.points, edges.b[rows]))
            remesh.collapse_edges(surface, rows, length, accept=_no_worse)


def min_sines(surface: Surface) -> Array:
    return remesh.normals_and_min_sines(*take(surface.points, surface.faces.T))[1]


def _no_worse(before: Array, after: Array, size: Array) -> Array:
    (old_normal, old), (new_normal, new) = (remesh.normals_and_min_sines(*t.swapaxes(0, 1)) for t in (before, after))
    return (new > np.minimum(old, SLIVER)) & ((dot(old_normal, new_normal) > _MOST_TURN) | (old < SLIVER / 2))


def _move_vertices(surface: Surface) -> bool:
    """Slide a corner of each sliver to where its fan's smallest angle is widest. Says whether there was any."""
    faces, points, count = surface.faces, surface.points, len(surface.points)
    normals, sines = remesh.normals_and_min_sines(*take(points, faces.T))
    waiting = mask_of(faces[sines < SLIVER], count) & ~surface.locked
    if not waiting.any():
        return False
    face, corner = np.nonzero(waiting[faces])
    movers, mover = np.unique(faces[face, corner], return_inverse=True)
    b, c = take(points, faces[:, NEXT][face, corner]), take(points, faces[:, PREVIOUS][face, corner])
    up, pull = take(surface.vertex_normals(), movers), take(remesh.neighbour_centres(surface) - points, movers)
    pull -= up * dot(pull, up)[:, None]
    stride = _STRIDE * np.bincount(mover, norm(b - c)) / np.bincount(mover)
    first, angle = perpendicular(up) * stride[:, None], 2 * np.pi / _DIRECTIONS * np.arange(_DIRECTIONS)[:, None, None]
    tried = points[movers] + np.concatenate(
        [[0 * pull, pull], np.cos(angle) * first + np.sin(angle) * cross(up, first)]
    )
    turned, widths = remesh.normals_and_min_sines(tried[:, mover], b, c)
    widths[(dot(turned, normals[face]) < _MOST_TURN) & (dot(turned, up[mover]) < _MOST_TURN)] = -1
    worst = min_by(mover, widths.T, len(movers), 1.0)

    # Of two neighbours, only the one that gains more may move.
    gain = np.zeros(count)
    gain[movers] = worst.max(axis=1) - worst[:, 0]
    outdone = mask_of(faces[gain[faces] < gain[faces].max(axis=1, keepdims=True)], count)
    chosen = np.flatnonzero(~outdone[movers])
    points[movers[chosen]] = tried[worst.argmax(axis=1)[chosen], chosen]
    return True
