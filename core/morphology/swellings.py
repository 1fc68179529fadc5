"""Swellings: cable whose axis lies in a soma, but whose balls stand out of it.

Sculpting keeps them as cable. A builder that starts every stem on the soma's surface grows the soma over their balls.
"""

import numpy as np

from ..arrays import Array, norm
from .skeleton import Skeleton
from .somata.model import Soma
from .somata.rings import within
from .tree import max_from_root, max_over_subtree

# A ball matters if it stands out by this share of its radius. A stem that starts beside it covers it, unless the ball
# is this many times as wide.
_STANDS_OUT, _WIDER = 0.1, 1.1


def find_swellings(skeleton: Skeleton, rows: Array, soma: Soma, last: Array, starts: Array, radii: Array) -> Array:
    """Those of the nodes `rows`, which lie in this soma, that make swellings.

    Stems leave from the nodes `last`, with first balls at `starts` of these `radii`. The cable into a swelling, and on
    to its stems, belongs to it.
    """
    # A node that cleaning has added is no sample.
    rows = rows[(skeleton.points[rows] == skeleton.traced.points[skeleton.segment[rows]]).all(axis=1)]
    if not len(rows):
        return rows
    points, own, parents = skeleton.points[rows], skeleton.radii[rows], within(skeleton.parents, rows)
    stands = soma.surface(points)[0] > (_STANDS_OUT - 1) * own
    for start, radius in zip(starts, radii, strict=True):
        stands[stands] = (own[stands] > _WIDER * radius) | (norm(points[stands] - start) > own[stands] + radius)
    kept = max_from_root(parents, stands) & max_over_subtree(parents, stands | np.isin(rows, last))
    kept[parents[kept & (parents >= 0)]] = True
    return rows[kept]
