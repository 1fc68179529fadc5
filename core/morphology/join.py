"""Attach loose trees to the main one."""

import numpy as np

from ..arrays import Array, dot
from .tree import child_counts, reroot, roots_of

# Past this many comparisons, only every nth sample is offered as a place to attach.
_MOST_COMPARISONS = 2e9


def join_trees(points: Array, parents: Array, main: int | None) -> tuple[Array, Array]:
    """New parents and the gaps bridged. Nearest first, each loose tree hangs by one of its ends from a joined sample.

    The main tree is the one that holds row `main`, or else the one with most samples.
    """
    tree = roots_of(parents)
    latest = int(np.bincount(tree).argmax() if main is None else tree[main])
    ends = np.flatnonzero((tree != latest) & ((parents < 0) | (child_counts(parents) == 0)))
    points = points - points[latest]
    by_tree = np.argsort(tree, kind="stable")
    starts = np.searchsorted(tree[by_tree], np.arange(len(tree) + 1))
    step = int(len(ends) * len(points) / _MOST_COMPARISONS) + 1
    nearest, target = np.full(len(ends), np.inf), np.zeros(len(ends), np.int64)
    joins = []
    while len(ends):
        joined = by_tree[starts[latest] : starts[latest + 1] : step]
        for rows in np.array_split(joined, min(len(joined), len(joined) * len(ends) // 2_000_000 + 1)):
            squares = dot(points[rows], points[rows]) - 2 * points[ends] @ points[rows].T
            best = squares.min(axis=1) + dot(points[ends], points[ends])
            target = np.where(best < nearest, rows[squares.argmin(axis=1)], target)
            nearest = np.minimum(nearest, best)
        first = nearest.argmin()
        joins.append((ends[first], target[first]))
        latest = tree[ends[first]]
        loose = tree[ends] != latest
        ends, nearest, target = ends[loose], nearest[loose], target[loose]
    hung, anchors = np.array(joins, np.int64).reshape(-1, 2).T
    parents = reroot(parents, hung)
    parents[hung] = anchors
    return parents, np.linalg.norm(points[hung] - points[anchors], axis=1)
