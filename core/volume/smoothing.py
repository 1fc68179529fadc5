"""Open the flattest tetrahedra by moving their inner nodes.

A node moves only where that raises the least sine of the dihedral angles around it (Freitag and Ollivier-Gooch 1997),
so the worst tetrahedron never gets worse. A seeded random search finds the place.
"""

import numpy as np

from ..arrays import Array, chunks, mask_of, mean_by, min_by, norm, unit
from ..mesh.triangles import corners
from ..progress import Progress, Steps
from .tetrahedra import least_sines

_FLAT = np.sin(np.radians(16))
# The share of the tetrahedra, worst first, that get this care. It keeps the time to a fraction of the mesher's.
_SHARE, _AT_LEAST = 0.003, 200
_ROUNDS, _TRIES = 20, 6
# In mean edges. The longest step opens a sliver, and the shortest fits where the neighbours are flat too.
_SHORTEST, _LONGEST = 0.02, 0.3


def smooth_steps(nodes: Array, tetrahedra: Array, fixed: int, max_volume: float) -> Steps[None]:
    """Move nodes in place, but not the first `fixed`, and let no tetrahedron grow past `max_volume`."""
    sines = np.concatenate([least_sines(corners(nodes, tetrahedra[rows]))[0] for rows in chunks(len(tetrahedra))])
    flat = np.flatnonzero((sines < _FLAT) & (tetrahedra.max(axis=1) >= fixed))
    flat = flat[np.argsort(sines[flat], kind="stable")[: _AT_LEAST + int(_SHARE * len(sines))]]
    free = mask_of(tetrahedra[flat], len(nodes))
    free[:fixed] = False
    nearby = free[tetrahedra].any(axis=1)
    tetrahedra, sines, random = tetrahedra[nearby], sines[nearby], np.random.default_rng(0)
    for done in range(_ROUNDS):
        yield Progress("smoothing", done / _ROUNDS)
        movers = np.unique(tetrahedra[sines < _FLAT])
        if not len(movers := movers[free[movers]]):
            return
        rank = np.zeros(len(nodes), np.int32)
        rank[movers] = 1 + random.permutation(len(movers))
        ranks = rank[tetrahedra]
        # No two corners of a tetrahedron move at once.
        rank[tetrahedra[ranks < ranks.max(axis=1, keepdims=True)]] = 0
        row, corner = np.nonzero(rank[tetrahedra])
        sines[row] = _move(nodes, tetrahedra[row], corner, sines[row], max_volume, random)


def _move(
    nodes: Array, stars: Array, corner: Array, sines: Array, max_volume: float, random: np.random.Generator
) -> Array:
    """Move the node at each `corner`, given all the tetrahedra around it, and return their new sines."""
    rows = np.arange(len(stars))
    movers, mover = np.unique(stars[rows, corner], return_inverse=True)
    size = mean_by(mover, norm(nodes[stars] - nodes[movers[mover], None]).sum(axis=1) / 3, len(movers))
    points = corners(nodes, stars)
    for _ in range(_TRIES):
        step = size * _SHORTEST * (_LONGEST / _SHORTEST) ** random.random(len(movers))
        places = nodes[movers] + step[:, None] * unit(random.normal(size=(len(movers), 3)))
        points[corner, :, rows] = places[mover]
        tried, volume = least_sines(points)
        allowed = np.where(volume < max_volume, tried, -1)
        better = min_by(mover, allowed, len(movers)) > min_by(mover, sines, len(movers))
        nodes[movers[better]] = places[better]
        sines = np.where(better[mover], tried, sines)
    return sines
