"""Round off sharp bends and push overlapping branches apart, as little as will do."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, norm
from ..progress import Progress, Steps
from .crowding import Pairs, near_pairs, node_bends, soma_clearance
from .paths import Paths
from .pushing import Pusher, traced_positions
from .resample import resample
from .sections import widened
from .skeleton import Skeleton

_ROUNDS = 10
_TOLERATED_BEND, _TOLERATED_CLEARANCE = 0.63, 0.97
# A corner that would have to be cut by more than this many radii is left sharp, for the builder to deal with.
_DEEPEST_CUT = 0.6


@dataclass(frozen=True, eq=False)
class Untangled:
    """`source` is each node's nearest in the input, and `stuck` nodes still overlap something.

    `pushed` marks the nodes of the input that overlapped something.
    """

    skeleton: Skeleton
    source: Array
    stuck: Array
    pushed: Array


def untangle(skeleton: Skeleton, fused: Array, limit: float) -> Steps[Untangled]:
    """No node strays over `limit` of its radii, or half as many of its obstacle's. `fused` nodes ignore all others."""
    source, pushed = np.arange(len(skeleton)), np.zeros(len(skeleton), bool)
    allowance, previous = _DEEPEST_CUT * skeleton.radii, np.inf
    for turn in range(_ROUNDS + 1):
        yield Progress("untangling", turn / (_ROUNDS + 1))
        paths, radii = Paths(skeleton), skeleton.radii
        pairs = near_pairs(skeleton, paths, 2.0) if not fused.all() else Pairs(*np.empty((4, 0), np.int64))
        pairs = pairs[~(fused[source[pairs.a]] | fused[source[pairs.b]])]
        tight = pairs[pairs.distance(skeleton) < _TOLERATED_CLEARANCE * pairs.clearance(skeleton)]
        needed = np.zeros(len(skeleton))
        np.maximum.at(needed, np.r_[tight.a, tight.b], limit / 2 * radii[np.r_[tight.b, tight.a]])
        floor = np.full(len(skeleton), -np.inf)
        if skeleton.soma:
            floor[1:] = np.where(fused[source], -np.inf, soma_clearance(skeleton, paths))[1:]
            sunk = skeleton.soma.nearest(skeleton.points)[0] < floor - 0.3 * radii
            needed[sunk] = 1.3 * radii[0] + limit * radii[sunk]
        stuck = needed > 0
        pushed[source[stuck]] = True
        np.maximum.at(allowance, source, np.maximum(needed, limit * radii * widened(skeleton, stuck, 3)))

        troubled, sharp = stuck.copy(), np.flatnonzero(node_bends(skeleton) > _TOLERATED_BEND)
        troubled[sharp] |= (
            norm(skeleton.points[sharp] - traced_positions(skeleton, sharp)) < 0.8 * allowance[source[sharp]]
        )
        if not troubled.any() or turn == _ROUNDS or (turn > 3 and troubled.sum() > max(0.95 * previous, 200)):
            break
        previous = troubled.sum()
        points = Pusher(skeleton, pairs, floor, troubled).settle(allowance[source])
        skeleton, nearest = resample(replace(skeleton, points=points))
        source = source[nearest]
    return Untangled(skeleton, source, stuck, pushed)
