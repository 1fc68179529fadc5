"""Give the edges of an edited graph the directions of a tree."""

from collections import defaultdict, deque

import numpy as np

from ..arrays import Array
from ..graphs import spanning_edges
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
    joins = defaultdict(list)
    for one, other in new[spanning].tolist():
        joins[piece[one]].append((other, one))
        joins[piece[other]].append((one, other))

    sizes, has_soma = np.bincount(piece), np.bincount(piece, is_soma) > 0
    hung, reached = [], set()
    for start in sorted(joins, key=lambda top: (not has_soma[top], not was_root[top], -sizes[top], top)):
        waiting = deque([] if start in reached else [start])
        reached.add(start)
        while waiting:
            for child, parent in joins[waiting.popleft()]:
                if piece[child] not in reached:
                    reached.add(piece[child])
                    waiting.append(piece[child])
                    hung.append((child, parent))
    children, anchors = np.array(hung, np.int64).reshape(-1, 2).T
    parents = reroot(parents, children)
    parents[children] = anchors
    return parents, closers
