"""A tree laid flat: path distance across, and a row for each tip."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, max_by
from ..errors import LimitError
from ..graphs import depth_first
from ..morphology.measures import in_body, outward_parents
from ..morphology.model import Morphology
from ..morphology.tree import child_counts, max_over_subtree, nearest_marked, segment_lengths, sum_from_root

MAX_BRANCHES = 200_000


class Dendrogram(NamedTuple):
    """Lines of shape (n, 2, 2), as path distance and row, and the type of each. Tips have the rows 1 to `tips`."""

    ends: Array
    types: Array
    tips: int


def dendrogram(cell: Morphology, scale: tuple[float, float, float] = (1, 1, 1)) -> Dendrogram:
    """Each neurite starts at 0. Neurites are grouped by type, and at each fork the longer side comes first."""
    body = in_body(cell)
    parents = outward_parents(cell)
    parents = np.where(body | body[parents], -1, parents)
    distance = sum_from_root(parents, segment_lengths(cell.points * scale, parents))

    # A branch runs from a root, a fork or a change of type to the next one.
    is_first = ~body & ((parents < 0) | (child_counts(parents)[parents] > 1) | (cell.types != cell.types[parents]))
    first = np.flatnonzero(is_first)
    if len(first) > MAX_BRANCHES:
        cause = f"its {len(first):,} branches are more than a dendrogram's limit of {MAX_BRANCHES:,}; choose a part"
        raise LimitError(cell.source, cause)
    branch = (np.cumsum(is_first) - 1)[nearest_marked(parents, is_first)]
    above = np.where(parents[first] < 0, -1, branch[parents[first]])
    start, end = np.where(above < 0, 0, distance[parents[first]]), max_by(branch[~body], distance[~body], len(first))
    types = cell.types[first]

    row = _rows(above, np.lexsort((-max_over_subtree(above, end), types * (above < 0))))
    hanging = np.flatnonzero(above >= 0)
    along = np.column_stack([start, row, end, row])
    across = np.column_stack([start[hanging], row[above[hanging]], start[hanging], row[hanging]])
    ends = np.concatenate([along, across]).reshape(-1, 2, 2)
    return Dendrogram(ends, np.concatenate([types, types[hanging]]), int((child_counts(above) == 0).sum()))


def _rows(above: Array, order: Array) -> Array:
    """Tips are numbered depth first, with siblings in this order. Any other branch lies midway between its children."""
    walk, is_tip = depth_first(above, order), child_counts(above) == 0
    row, lowest, highest = np.zeros(len(above)), np.full(len(above) + 1, np.inf), np.zeros(len(above) + 1)
    row[walk] = np.cumsum(is_tip[walk])
    for branch, parent in zip(walk[::-1].tolist(), above[walk[::-1]].tolist(), strict=True):
        if not is_tip[branch]:
            row[branch] = (lowest[branch] + highest[branch]) / 2
        lowest[parent], highest[parent] = min(lowest[parent], row[branch]), max(highest[parent], row[branch])
    return row
