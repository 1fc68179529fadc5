"""Remove hair-thin bridges, tunnels and bubbles, which remeshing shrinks to a loop of three edges and no further."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, expand, mean_by, min_by, sorting, take
from ..graphs import spanning_edges
from .remesh import relative_lengths
from .surface import Surface
from .topology import NEXT, PREVIOUS, faces_at, pieces_of
from .triangles import side_lengths

# A loop is hair-thin if it is shorter than this many wanted edge lengths.
_THIN_GIRTH = 3.3
# A loop with no more than this many vertices on one side has only a bubble there, which goes.
_BUBBLE = 16
# Each side of a cut is drawn back this share of the way to the vertices beside it.
_DRAWN_BACK = 0.6


def without_thin_handles(surface: Surface) -> Surface:
    """Cut each thin loop whose two sides stay connected some other way, and cap them. Nothing checks for crossings."""
    loops = _thin_loops(surface)
    if not len(loops):
        return surface
    # Of the loops that share a vertex, the first goes now.
    first = min_by(loops.ravel(), np.arange(loops.size) // 3, len(surface.points), len(loops))
    loops = loops[(first[loops] == np.arange(len(loops))[:, None]).all(axis=1)]
    cut = _cut_along(surface, loops)
    piece, count = pieces_of(cut.faces, len(cut.points))
    sides = np.column_stack([piece[loops[:, 0]], piece[len(surface.points) :: 3]])
    bubble = (np.bincount(piece[piece >= 0]) <= _BUBBLE) & ~np.isin(np.arange(count), piece[cut.locked])
    bubble &= np.bincount(sides.ravel(), minlength=count) == 1
    bubble[sides[bubble[sides].all(axis=1)]] = False
    # Those that hold the surface together are left alone.
    spare, between = np.ones(len(loops), bool), ~bubble[sides].any(axis=1)
    spare[between] = ~spanning_edges(*sides[between].T)
    if not spare.any():
        return surface
    if not spare.all():
        cut = _cut_along(surface, loops[spare])
    gone = np.r_[bubble[piece[: len(surface.points)]], bubble[sides[spare, 1]].repeat(3)]
    return cut.with_faces(cut.faces[~gone[cut.faces[:, 0]]])


def _thin_loops(surface: Surface) -> Array:
    """Rows of three free vertices that are joined by short edges but bound no face."""
    edges = surface.edges()
    free = ~surface.locked[edges.a] & ~surface.locked[edges.b]
    rows = np.flatnonzero(free & (relative_lengths(surface) < _THIN_GIRTH / 2))
    order, low = sorting(edges.a[rows])
    rows = rows[order]
    row, rank = expand(np.searchsorted(low, low, "right") - np.arange(len(low)) - 1)
    edge, c = rows[row], edges.b[rows[row + rank + 1]]
    apart = (c != edges.c[edge]) & (c != edges.d[edge])
    loops = np.column_stack([edges.a[edge], edges.b[edge], c])[apart]
    loops = loops[surface.joins(loops[:, 1], loops[:, 2])]
    girth = side_lengths(surface.points, loops).sum(axis=1)
    return loops[(girth < _THIN_GIRTH * surface.size[loops].mean(axis=1))]


def _cut_along(surface: Surface, loops: Array) -> Surface:
    """The faces on each loop's left get copies of its vertices, and each side is capped and drawn back."""
    count, faces = len(surface.points), surface.faces.copy()
    vertex, spoke, last = loops.ravel(), loops[:, NEXT].ravel(), loops[:, PREVIOUS].ravel()
    copies, near = count + np.arange(loops.size), faces_at(faces, vertex, count)
    order, keys = sorting((faces[near].astype(np.int64) * count + faces[near][:, NEXT]).ravel())
    corner, beyond = (3 * near[:, None] + np.arange(3)).ravel()[order], faces[near][:, PREVIOUS].ravel()[order]
    rows = np.arange(loops.size)
    while len(rows):
        found = np.searchsorted(keys, vertex[rows].astype(np.int64) * count + spoke[rows])
        faces.ravel()[corner[found]], spoke[rows] = copies[rows], beyond[found]
        rows = rows[spoke[rows] != last[rows]]
    cut = replace(surface)
    cut.select_vertices(np.r_[np.arange(count), vertex], np.vstack([faces, loops, copies.reshape(-1, 3)[:, ::-1]]))
    rim = np.full(len(cut.points), -1)
    rim[np.r_[vertex, copies]] = np.arange(2 * loops.size) // 3
    tail, head = faces[near].ravel(), faces[near][:, NEXT].ravel()
    rows = np.flatnonzero((rim[tail] >= 0) & (rim[tail] != rim[head]))
    pull = mean_by(rim[tail[rows]], take(cut.points, head[rows]) - take(cut.points, tail[rows]), 2 * len(loops))
    cut.points[rim >= 0] += _DRAWN_BACK * pull[rim[rim >= 0]]
    return cut
