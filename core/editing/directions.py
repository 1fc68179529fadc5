"""Give the edges of an edited graph the directions of a tree."""

import numpy as np

from ..arrays import Array
from ..graphs import breadth_first, spanning_edges
from ..morphology.tree import reroot, roots_of


def directed(edges: Array, was_parent: Array, was_root: Array, is_soma: Array) -> tuple[Array, list[tuple[int, int]]]:
    """Parents for the edges, and the new edges that close loops.

    The old edges that are left make pieces. New ones hang these from the soma's, or else from the largest that has its
    old root, and only a piece that is hung by another sample than its top turns round.
    """
    a, b = edges.T
    parents = np.full(len(was_parent), -1)
    down, up = was_parent[b] == a, was_parent[a] == b
    parents[b[down]], parents[a[up]] = a[down], b[up]
    piece, new = roots_of(parents), edges[~down & ~up]
    # Edges are followed in the order they were made, so that a loop is blamed on its latest.
    spanning = spanning_edges(*piece[new].T)
    closers = [(max(ends), min(ends)) for ends in new[~spanning].tolist()]
    above, below = new[spanning].ravel(), new[spanning, ::-1].ravel()
    sizes, has_soma = np.bincount(piece), np.bincount(piece, is_soma) > 0
    starts = sorted(
        set(piece[above].tolist()), key=lambda top: (not has_soma[top], not was_root[top], -sizes[top], top)
    )
    arrivals = breadth_first(len(piece), piece[above], piece[below], starts)[1]
    children, anchors = below[arrivals[arrivals >= 0]], above[arrivals[arrivals >= 0]]
    parents = reroot(parents, children)
    parents[children] = anchors
    return parents, closers
