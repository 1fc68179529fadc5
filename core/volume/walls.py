"""The box around the cells, with triangles as small as the nearest membrane calls for.

Longest-edge bisection (Rivara 1984) refines it, which keeps the triangles about as well shaped as they began.
"""

import numpy as np

from ..arrays import Array, take
from ..geometry.search import PointSearch
from ..mesh.remesh import split_edges
from ..mesh.surface import Surface
from ..mesh.topology import touching
from ..mesh.triangles import side_lengths
from ..progress import Progress, Steps
from .sizing import GROWTH

# A right triangle's longest edge, over the size of an equilateral one that is as large.
_DIAGONAL = 1.9


def walls_steps(vertices: Array, faces: Array, low: Array, high: Array, longest: float) -> Steps[tuple[Array, Array]]:
    """The vertices and outward faces of the box from `low` to `high`, around this surface."""
    sources, sizes = take(vertices, faces.T).mean(axis=0), side_lengths(vertices, faces).mean(axis=1)
    least = sizes + GROWTH * np.minimum(sources - low, high - sources).min(axis=1)
    nodes, walls = _grid(low, high, min((high - low).min(), _DIAGONAL * longest))
    size = side_lengths(nodes, walls).max() / _DIAGONAL
    while size > min(least.min(), longest):
        yield Progress("building the box", 0.0)
        # Each round judges the largest triangles that are left, which bisection shrinks by the root of 2.
        level = np.flatnonzero(side_lengths(nodes, walls).max(axis=1) > size * _DIAGONAL / np.sqrt(2))
        if size <= longest:
            near = least < size
            level = level[_called_for(nodes[walls[level]].mean(axis=1), size, sources[near], sizes[near])]
        nodes, walls = _bisected(nodes, walls, level)
        size /= np.sqrt(2)
    return nodes, walls


def _grid(low: Array, high: Array, spacing: float) -> tuple[Array, Array]:
    counts = np.ceil((high - low) / spacing).astype(np.int64)
    faces = []
    for axis in range(3):
        u, v = (axis + 1) % 3, (axis + 2) % 3
        for end in (0, counts[axis]):
            place = np.full((3, counts[u] + 1, counts[v] + 1), end)
            place[[u, v]] = np.indices(place.shape[1:])
            key = (place[0] * (counts[1] + 1) + place[1]) * (counts[2] + 1) + place[2]
            quads = np.stack([key[:-1, :-1], key[1:, :-1], key[1:, 1:], key[:-1, 1:]], axis=-1).reshape(-1, 4)
            faces.append((quads if end else quads[:, ::-1])[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    keys, numbers = np.unique(np.concatenate(faces), return_inverse=True)
    share = np.column_stack(np.unravel_index(keys, counts + 1)) / counts
    return low * (1 - share) + high * share, numbers.reshape(-1, 3)


def _called_for(places: Array, size: float, sources: Array, sizes: Array) -> Array:
    """Which places some source wants smaller than `size`. The finest source in each cube stands for the rest."""
    wanted = np.zeros(len(places), bool)
    if not len(sources):
        return wanted
    order = np.argsort(sizes)
    kept = order[np.unique(np.floor(sources[order] / size), axis=0, return_index=True)[1]]
    balls = PointSearch(sources[kept], (size - sizes[kept]) / GROWTH)
    for place, ball in balls.candidates(places):
        wanted[place[balls.distances(take(places, place), ball) < 0]] = True
    return wanted


def _bisected(nodes: Array, faces: Array, chosen: Array) -> tuple[Array, Array]:
    """Cut the chosen faces across their longest edges, and every face that is cut at all across its own too."""
    surface = Surface.of(nodes, faces, 0)
    sides, cut = surface.sides(), np.zeros(len(surface.edges().a), bool)
    longest = sides[np.arange(len(faces)), side_lengths(nodes, faces).argmax(axis=1)]
    while len(chosen):
        cut[longest[chosen]] = True
        chosen = np.flatnonzero(touching(sides, cut) & ~cut[longest])
    split_edges(surface, np.flatnonzero(cut))
    return surface.points, surface.faces
