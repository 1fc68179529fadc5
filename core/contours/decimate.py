"""Propose vertices to remove, each by sliding it onto a neighbour.

Unlike the core's collapse, this keeps the other end in place, so it can merge a vertex into a traced outline.
"""

import numpy as np

from ..arrays import Array, dot, expand, norm, offsets, take
from ..mesh.remesh import normals_and_thinness
from ..mesh.surface import Surface
from ..mesh.topology import NEXT, PREVIOUS, edge_keys
from .guard import Edit

_SHORT, _LONG = 0.62, 1.5  # of the length wanted
_THIN = 0.35  # sine of a smallest angle
_DRIFT = 0.15  # how far the surface may move, as a share of the length wanted


def removals(surface: Surface, random: np.random.Generator) -> Edit:
    """No two removed vertices are neighbours, and the result is a manifold whichever of them are removed."""
    points, faces, size, count = surface.points, surface.faces, surface.size, len(surface.points)
    # Each free vertex's fan: its faces are (centre, first, second).
    corner = np.flatnonzero(~surface.locked[faces.ravel()])
    corner = corner[np.argsort(faces.ravel()[corner], kind="stable")]
    centre, first, second = faces.ravel()[corner], faces[:, NEXT].ravel()[corner], faces[:, PREVIOUS].ravel()[corner]
    valence = np.bincount(centre, minlength=count)
    start = offsets(valence)
    normals, thinness = normals_and_thinness(*take(points, faces.T))
    worst = np.ones(count)
    np.minimum.at(worst, centre, thinness[corner // 3])
    length = 2 * norm(take(points, first) - take(points, centre)) / (size[first] + size[centre])
    spokes = np.flatnonzero((length < _SHORT) | ((worst[centre] < _THIN) | (valence[centre] < 5)) & (length < 1.1))
    gone, kept = centre[spokes], first[spokes]

    option, rank = expand(valence[gone])
    rows = start[gone][option] + rank
    stays = (first[rows] != kept[option]) & (second[rows] != kept[option])
    option, rows = option[stays], rows[stays]
    apex, b, c = kept[option], first[rows], second[rows]
    new_normals, new_thinness = normals_and_thinness(take(points, apex), take(points, b), take(points, c))
    # Each new edge runs from the apex to the first corner of a face, but for the one that is already there.
    new_edge = b != second[spokes][option]
    keys, existing = edge_keys(apex, b, count), surface.edges().keys
    wrong = new_edge & (existing.take(np.searchsorted(existing, keys), mode="clip") == keys)
    wrong |= new_edge & in_one_plane(surface, apex, b)
    long = 2 * norm(take(points, apex) - take(points, b)) / (size[apex] + size[b])
    wrong |= new_edge & (long > _LONG) & (worst[gone][option] > _THIN)
    outward = surface.vertex_normals()
    facing = dot(new_normals, take(outward, gone[option]))
    wrong |= facing < np.minimum(0.4, dot(take(normals, corner[rows] // 3), take(outward, gone[option])) - 0.1)
    groups = offsets(valence[gone] - 2)[:-1]
    if not len(groups):
        return Edit(points, faces, np.full(faces.shape, -1))
    drift = np.abs(dot(new_normals, take(points, gone[option]) - take(points, apex)))
    quality = np.minimum.reduceat(new_thinness, groups)
    good = ~np.logical_or.reduceat(wrong, groups) & (np.minimum.reduceat(drift, groups) < _DRIFT * size[gone])
    good &= quality > np.where(length[spokes] < _SHORT, np.minimum(0.7 * worst[gone], _THIN), worst[gone]) + 1e-9

    # Noise keeps a refused choice from being made pass after pass.
    merit = quality - worst[gone] + (1 - length[spokes]) / 4 + random.uniform(0, 0.1, len(gone))
    best = np.flatnonzero(good)[np.argsort(-merit[good])]
    best = best[np.sort(np.unique(gone[best], return_index=True)[1])]
    chosen = np.zeros(len(gone), bool)
    chosen[best[_not_adjacent(gone[best], centre, first, count)]] = True
    made = np.flatnonzero(new_edge & chosen[option])
    made = made[np.argsort(keys[made], kind="stable")]
    chosen[option[made[1:][np.diff(keys[made]) == 0]]] = False  # two removals must not make the same edge

    target, change = np.arange(count), np.full(count, -1)
    target[gone[chosen]], change[gone[chosen]] = kept[chosen], np.arange(chosen.sum())
    return Edit(points, target[faces], change[faces])


def in_one_plane(surface: Surface, a: Array, b: Array) -> Array:
    """Whether an edge between these vertices would lie in a section's plane, where only outlines may."""
    return surface.locked[a] & surface.locked[b] & (surface.points[a, 2] == surface.points[b, 2])


def _not_adjacent(vertices: Array, tail: Array, head: Array, count: int) -> Array:
    """Choose among the vertices, earlier ones first, such that no edge joins two."""
    turn = np.full(count, count)
    turn[vertices] = np.arange(len(vertices))
    chosen = np.zeros(count, bool)
    while (waiting := turn < count).any():
        contested = waiting[tail] & waiting[head]
        tail, head = tail[contested], head[contested]
        waiting[tail[turn[head] < turn[tail]]] = False
        chosen |= waiting
        turn[waiting] = turn[head[waiting[tail]]] = count
    return chosen[vertices]
