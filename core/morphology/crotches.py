"""Where branches that run together from their fork really part.

Two tubes close a loop only if they overlap in two separate places. So siblings whose overlap goes back unbroken to
their fork are one crotch, further out, and need not be moved. The same holds for a stem that lies on its soma.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, components, lookup, norm, sorting, take
from ..geometry.distances import closest_shares
from .crowding import OPENING, RISE, Pairs
from .paths import Paths
from .sections import parent_radii
from .skeleton import Skeleton
from .tree import nearest_marked

# In sums of two radii: cable this short cannot enclose a hole.
_AT_THE_FORK = 2.2
# In radii of the thinner: the least overlap that keeps a crotch closed, and how much more for each unit of opening.
_LEAST_OVERLAP, _OVERLAP_PER_OPENING = 0.0, 0.5
# Pairs more steps than this from a crotch are remote in any case.
_STEPS = 8
# In its radii: a stem whose axis is no higher than this above the soma lies on it.
_LIES_ON = 0.9


@dataclass(frozen=True, eq=False)
class Crotches:
    """The `pairs` of segments whose overlap goes back unbroken to a fork, in the order of their `keys`."""

    pairs: Pairs
    keys: Array

    def shortening(self, skeleton: Skeleton, pairs: Pairs) -> Pairs:
        """The same pairs, with each `path` counted from the nearest crotch, and 0 within one."""
        if not len(self.keys) or not len(pairs.a):
            return pairs
        order, keys = sorting(_keys(skeleton, pairs.a, pairs.b))
        pairs = pairs[order]
        beyond = np.where(lookup(self.keys, keys) >= 0, 0, np.inf)
        here, there, node = _steps(skeleton, pairs, keys)
        here, there, length = np.r_[here, there], np.r_[there, here], np.tile(skeleton.lengths[node], 2)
        for _ in range(_STEPS):
            rows = np.flatnonzero(beyond[here] + length < beyond[there])
            np.minimum.at(beyond, there[rows], beyond[here[rows]] + length[rows])
        # A fork that opens at the usual angle has this path where its branches just touch.
        path = np.minimum(pairs.path, pairs.width(skeleton) / OPENING + beyond)
        return replace(pairs, path=np.where(beyond == 0, 0, path))


def crotches_among(skeleton: Skeleton, pairs: Pairs, opening: Array) -> Crotches:
    """`opening` is given for each node. A vessel graph has no crotches, since one might fill a loop of its own."""
    thin = np.minimum(skeleton.radii[pairs.a], skeleton.radii[pairs.b])
    least = _LEAST_OVERLAP + _OVERLAP_PER_OPENING * (np.minimum(opening[pairs.a], opening[pairs.b]) - 1)
    pairs = pairs[(_gaps(skeleton, pairs.a, pairs.b) < -least * thin) & (len(skeleton.links) == 0)]
    order, keys = sorting(_keys(skeleton, pairs.a, pairs.b))
    pairs = pairs[order]
    label = components(len(keys), *_steps(skeleton, pairs, keys)[:2])
    rooted = np.isin(label, label[pairs.way < _AT_THE_FORK * pairs.width(skeleton)])
    return Crotches(pairs[rooted], keys[rooted])


def from_soma(skeleton: Skeleton, paths: Paths, opening: Array) -> Array:
    """Each node's path from the soma, counted from where its stem leaves the surface, and 0 before that."""
    path = paths.between(np.zeros(len(skeleton), np.int64), np.arange(len(skeleton)))
    if skeleton.soma is None:
        return path
    near, clear = skeleton.soma.near(skeleton.points, skeleton.radii), np.ones(len(skeleton), bool)
    sunk = skeleton.radii[near] * (_LIES_ON - _OVERLAP_PER_OPENING * (opening[near] - 1))
    clear[near] = skeleton.soma.surface(skeleton.points[near])[0] > sunk
    clear[0] = False
    is_root = skeleton.parents < 0
    lying = nearest_marked(skeleton.parents, clear | is_root) == 0
    last = nearest_marked(skeleton.parents, lying | is_root)
    with np.errstate(invalid="ignore"):
        beyond = np.fmin(path, _LIES_ON * skeleton.radii / RISE + path - path[last])
    return np.where(lying, 0, beyond)


def _keys(skeleton: Skeleton, a: Array, b: Array) -> Array:
    return np.minimum(a, b).astype(np.int64) * len(skeleton) + np.maximum(a, b)


def _steps(skeleton: Skeleton, pairs: Pairs, keys: Array) -> tuple[Array, Array, Array]:
    """The rows of each two pairs that differ by one step from a node to its parent, and that node."""
    node, other = np.r_[pairs.a, pairs.b], np.r_[pairs.b, pairs.a]
    there = lookup(keys, _keys(skeleton, skeleton.parents[node], other))
    rows = np.flatnonzero(there >= 0)
    return rows % max(len(keys), 1), there[rows], node[rows]


def _gaps(skeleton: Skeleton, a: Array, b: Array) -> Array:
    """Between the surfaces of the segments that end at these nodes, where their axes are nearest."""
    points, radii, above = skeleton.points, skeleton.radii, parent_radii(skeleton)
    start = np.where(skeleton.parents < (1 if skeleton.soma else 0), np.arange(len(skeleton)), skeleton.parents)
    u, v = (take(points, start[end]) - take(points, end) for end in (a, b))
    apart = take(points, a) - take(points, b)
    s, t = closest_shares(apart, u, v)
    width = radii[a] + s * (above[a] - radii[a]) + radii[b] + t * (above[b] - radii[b])
    return norm(apart + s[:, None] * u - t[:, None] * v) - width
