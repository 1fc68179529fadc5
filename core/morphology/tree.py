"""Questions about a forest given as parent rows. Pointer jumping answers each in log(depth) array passes."""

import numpy as np

from ..arrays import Array, mask_of


def roots_of(parents: Array) -> Array:
    """Each node's root. A node that hangs from a loop gets a node of that loop."""
    above = np.where(parents < 0, np.arange(len(parents)), parents)
    for _ in range(len(parents).bit_length()):
        higher = above[above]
        if np.array_equal(higher, above):
            break
        above = higher
    return above


def nearest_marked(parents: Array, marked: Array) -> Array:
    """Each node's nearest marked ancestor, itself included, or else its root."""
    return roots_of(np.where(marked, -1, parents))


def sum_from_root(parents: Array, values: Array) -> Array:
    """The sum of `values` over each node and all its ancestors."""
    total, above = values.copy(), parents.copy()
    while len(rows := np.flatnonzero(above >= 0)):
        total[rows] += total[above[rows]]
        above[rows] = above[above[rows]]
    return total


def child_counts(parents: Array) -> Array:
    return np.bincount(parents[parents >= 0], minlength=len(parents))


def segment_lengths(points: Array, parents: Array) -> Array:
    """The distance from each node to its parent; 0 at a root."""
    return np.where(parents >= 0, np.linalg.norm(points - points[parents], axis=1), 0.0)


def reindex(parents: Array, rows: Array) -> Array:
    """The parents of `rows` alone, in their new numbering. A dropped parent gives way to its nearest kept ancestor."""
    position = np.full(len(parents), -1)
    position[rows] = np.arange(len(rows))
    kept = position[nearest_marked(parents, position >= 0)]
    return np.where(parents[rows] >= 0, kept[parents[rows]], -1)


def max_from_root(parents: Array, values: Array) -> Array:
    """The greatest value among each node and its ancestors."""
    best, above = values.copy(), parents.copy()
    while len(rows := np.flatnonzero(above >= 0)):
        best[rows] = np.maximum(best[rows], best[above[rows]])
        above[rows] = above[above[rows]]
    return best


def max_over_subtree(parents: Array, values: Array) -> Array:
    """The greatest value among each node and its descendants."""
    best, above = values.copy(), parents.copy()
    while len(rows := np.flatnonzero(above >= 0)):
        np.maximum.at(best, above[rows], best[rows])
        above[rows] = above[above[rows]]
    return best


def reroot(parents: Array, new_roots: Array) -> Array:
    """Turn the trees round so that these nodes, at most one in each, become roots."""
    turned = np.flatnonzero(max_over_subtree(parents, mask_of(new_roots, len(parents))) & (parents >= 0))
    result = parents.copy()
    result[parents[turned]] = turned
    result[new_roots] = -1
    return result


def forks_tips_and_roots(parents: Array) -> Array:
    return (child_counts(parents) != 1) | (parents < 0)


def section_order(parents: Array, ends: Array | None = None) -> Array:
    """Rows ordered so that parents come first and each unbranched section is contiguous.

    A section also ends at each node marked in `ends`.
    """
    breaks = forks_tips_and_roots(parents)
    if ends is not None:
        breaks |= ends
    head = nearest_marked(parents, (parents < 0) | breaks[parents])
    depth = sum_from_root(parents, (parents >= 0).astype(np.int64))
    return np.lexsort((depth, head, depth[head]))
