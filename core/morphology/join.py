"""Attach loose trees to the main one."""

import numpy as np

from ..arrays import Array, norm
from ..geometry.search import PointSearch
from .tree import child_counts, reroot, roots_of


def join_trees(points: Array, parents: Array, main: int | None) -> tuple[Array, Array]:
    """New parents and the gaps bridged. Nearest first, each loose tree hangs by one of its ends from a joined sample.

    The main tree is the one that holds row `main`, or else the one with most samples.
    """
    tree = roots_of(parents)
    latest = int(np.bincount(tree).argmax() if main is None else tree[main])
    ends = np.flatnonzero((tree != latest) & ((parents < 0) | (child_counts(parents) == 0)))
    by_tree = np.argsort(tree, kind="stable")
    starts = np.searchsorted(tree[by_tree], np.arange(len(tree) + 1))
    nearest, target = np.full(len(ends), np.inf), np.zeros(len(ends), np.int64)
    joins = []
    while len(ends):
        joined = by_tree[starts[latest] : starts[latest + 1]]
        samples, places = points[joined], points[ends]
        near = np.flatnonzero(norm(places - places.clip(samples.min(axis=0), samples.max(axis=0))) < nearest)
        sample, gap = PointSearch(samples).nearest(places[near], nearest[near])
        nearer = gap < nearest[near]
        target[near[nearer]], nearest[near[nearer]] = joined[sample[nearer]], gap[nearer]
        first = nearest.argmin()
        joins.append((ends[first], target[first]))
        latest = tree[ends[first]]
        loose = tree[ends] != latest
        ends, nearest, target = ends[loose], nearest[loose], target[loose]
    hung, anchors = np.array(joins, np.int64).reshape(-1, 2).T
    parents = reroot(parents, hung)
    parents[hung] = anchors
    return parents, np.linalg.norm(points[hung] - points[anchors], axis=1)
