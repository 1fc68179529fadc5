"""Split the tetrahedra that a mesher left too large, without touching a surface."""

import numpy as np

from ..arrays import Array, lookup, mask_of, norm, take
from ..mesh.topology import NEXT, edge_keys
from ..progress import Progress, Steps
from .tetrahedra import EDGES, volumes

_KEY_BASE = 1 << 31


def split_steps(nodes: Array, tetrahedra: Array, faces: Array, max_volume: float) -> Steps[tuple[Array, Array]]:
    """Halve the longest free edge of each large tetrahedron, with all those around it, until none is left."""
    fixed = np.unique(edge_keys(faces, faces[:, NEXT], _KEY_BASE))
    large = np.flatnonzero(volumes(nodes, tetrahedra) > max_volume)
    while len(large):
        yield Progress("splitting large tetrahedra", 0.0)
        ends = tetrahedra[large][:, EDGES]
        keys = edge_keys(ends[..., 0], ends[..., 1], _KEY_BASE)
        lengths = norm(take(nodes, ends[..., 0]) - take(nodes, ends[..., 1])) * ~np.isin(keys, fixed)
        count, pinned = len(tetrahedra), ~lengths.any(axis=1)
        nodes, tetrahedra = _split_at_centres(nodes, tetrahedra, large[pinned])
        longest = keys[np.arange(len(large)), lengths.argmax(axis=1)]
        nodes, tetrahedra = _split_edges(nodes, tetrahedra, np.unique(longest[~pinned]))
        large = np.r_[large, count : len(tetrahedra)]
        large = large[volumes(nodes, tetrahedra[large]) > max_volume]
    return nodes, tetrahedra


def _split_at_centres(nodes: Array, tetrahedra: Array, rows: Array) -> tuple[Array, Array]:
    quarters = np.tile(tetrahedra[rows], (4, 1, 1))
    quarters[range(4), :, range(4)] = len(nodes) + np.arange(len(rows))
    nodes = np.concatenate([nodes, nodes[tetrahedra[rows]].mean(axis=1)])
    tetrahedra[rows] = quarters[0]
    return nodes, np.concatenate([tetrahedra, *quarters[1:]])


def _split_edges(nodes: Array, tetrahedra: Array, keys: Array) -> tuple[Array, Array]:
    """Split those of the sorted edges that share no tetrahedron with a longer one."""
    if not len(keys):
        return nodes, tetrahedra
    a, b = np.divmod(keys, _KEY_BASE)
    rows = np.flatnonzero(mask_of(np.r_[a, b], len(nodes))[tetrahedra].sum(axis=1) > 1)
    ends = tetrahedra[rows][:, EDGES]
    edge = lookup(keys, edge_keys(ends[..., 0], ends[..., 1], _KEY_BASE))
    rank = np.where(edge >= 0, np.argsort(np.argsort(norm(nodes[a] - nodes[b]), kind="stable"))[edge], -1)
    wins = np.ones(len(keys), bool)
    wins[edge[(rank >= 0) & (rank < rank.max(axis=1, keepdims=True))]] = False
    row, slot = np.nonzero((rank >= 0) & wins[edge])
    middle = (len(nodes) + np.cumsum(wins) - 1)[edge[row, slot]]
    halves = tetrahedra[rows[row]]
    halves[np.arange(len(row)), EDGES[slot, 0]] = middle
    tetrahedra[rows[row], EDGES[slot, 1]] = middle
    return np.concatenate([nodes, (nodes[a[wins]] + nodes[b[wins]]) / 2]), np.concatenate([tetrahedra, halves])
