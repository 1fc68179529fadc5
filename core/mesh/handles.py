"""Remove hair-thin bridges and tunnels, which remeshing shrinks to a loop of three edges and no further."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, expand, norm, take
from .crossings import crossing_pairs
from .remesh import relative_lengths
from .surface import Surface
from .topology import NEXT, edge_keys, pieces_of, touching

# A loop is hair-thin if it is shorter than this many wanted edge lengths.
_THIN_GIRTH = 2.4
_MOST_CUTS = 40


def without_thin_handles(surface: Surface) -> Surface:
    """Cut each thin loop whose two sides stay connected some other way, and cap them. Only nearby faces are checked."""
    loops = _thin_loops(surface)[:_MOST_CUTS]
    if not len(loops):
        return surface
    pieces = pieces_of(surface.faces, len(surface.points))[1]
    changed = np.zeros(len(surface.points) + 3 * len(loops), bool)
    for loop in loops:
        if changed[loop].any():
            continue
        cut = _cut_along(surface, loop)
        rims = np.isin(np.arange(len(cut.points)), np.r_[loop, len(surface.points) + np.arange(3)])
        nearby = cut.with_faces(cut.faces[touching(cut.faces, cut.spread(rims, 2))])
        if not len(crossing_pairs(nearby.points, nearby.faces)) and pieces_of(cut.faces, len(rims))[1] == pieces:
            changed[: len(rims)] |= rims
            surface = cut
    return surface


def _thin_loops(surface: Surface) -> Array:
    """Rows of three free vertices that are joined by short edges but bound no face."""
    edges, count, length = surface.edges(), len(surface.points), relative_lengths(surface)
    # The three edges round a vertex of valence 3 are a loop too, but no handle.
    valence = surface.valence()
    rows = np.flatnonzero((length < _THIN_GIRTH / 3) & (valence[edges.c] > 3) & (valence[edges.d] > 3))
    tails, heads = surface.faces.ravel(), surface.faces[:, NEXT].ravel()
    order = np.argsort(tails, kind="stable")
    first = np.searchsorted(tails[order], np.arange(count + 1))
    row, rank = expand(np.diff(first)[edges.a[rows]])
    row = rows[row]
    a, b = edges.a[row], edges.b[row]
    c = heads[order[first[a] + rank]]
    closes = np.isin(edge_keys(b, c, count), edges.keys) & (c != edges.c[row]) & (c != edges.d[row])
    loops = np.unique(np.sort(np.column_stack([a, b, c])[closes], axis=1), axis=0)
    girth = norm(take(surface.points, loops) - take(surface.points, loops[:, NEXT])).sum(axis=1)
    return loops[(girth < _THIN_GIRTH * surface.size[loops].mean(axis=1)) & ~surface.locked[loops].any(axis=1)]


def _cut_along(surface: Surface, loop: Array) -> Surface:
    """The faces on the loop's left get copies of its vertices, and each side is capped and drawn back."""
    count, faces = len(surface.points), surface.faces.copy()
    near = np.flatnonzero(touching(faces, np.isin(np.arange(count), loop)))
    for corner, (vertex, spoke, last) in enumerate(zip(loop, np.roll(loop, -1), np.roll(loop, 1), strict=True)):
        row, column = np.nonzero(surface.faces[near] == vertex)
        fan = {surface.faces[near[r], (c + 1) % 3]: (near[r], c) for r, c in zip(row, column, strict=True)}
        while spoke != last and spoke in fan:
            face, place = fan.pop(spoke)
            faces[face, place], spoke = count + corner, surface.faces[face, (place + 2) % 3]
    cut = replace(surface)
    cut.select_vertices(np.r_[np.arange(count), loop], np.vstack([faces, loop, count + np.arange(3)[::-1]]))
    for rim in (loop, count + np.arange(3)):
        beside = np.setdiff1d(faces[near][np.isin(faces[near], rim).any(axis=1)], rim)
        cut.points[rim] += 0.6 * (cut.points[beside].mean(axis=0) - cut.points[rim].mean(axis=0))
    return cut
