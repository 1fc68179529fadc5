"""Round off sharp bends and push overlapping branches apart, as little as will do."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, cross, dot, norm, perpendicular, sum_by, take, unit
from ..progress import Progress, Steps
from .crowding import Pairs, bends, near_pairs, node_bends, soma_clearance
from .paths import Paths
from .resample import resample
from .sections import section_ends
from .skeleton import Skeleton
from .tree import child_counts

_ROUNDS, _PUSHES = 10, 12
_WANTED_BEND, _TOLERATED_BEND = 0.5, 0.6
# Pushes aim a little past the clearance, so that they arrive in a finite number of steps.
_OVERSHOOT, _TOLERANCE = 1.04, 0.97
_HALO = 5


@dataclass(frozen=True, eq=False)
class Untangled:
    """`source` is each node's nearest in the input; `stuck` nodes still overlap something; `pushed` ones were parted."""

    skeleton: Skeleton
    source: Array
    stuck: Array
    pushed: Array


def untangle(skeleton: Skeleton, fused: Array, limit: float) -> Steps[Untangled]:
    """No node strays over `limit` radii, its own or its obstacle's. `fused` nodes do not repel one another."""
    source, pushed = np.arange(len(skeleton)), np.zeros(len(skeleton), bool)
    allowance = limit * skeleton.radii
    previous = np.inf
    for turn in range(_ROUNDS + 1):
        yield Progress("untangling", turn / (_ROUNDS + 1))
        paths = Paths(skeleton)
        pairs = near_pairs(skeleton, paths, 2.0) if not fused.all() else Pairs(*np.empty((4, 0), np.int64))
        pairs = pairs[~(fused[source[pairs.a]] & fused[source[pairs.b]])]
        tight = pairs[pairs.distance(skeleton) < _TOLERANCE * pairs.clearance(skeleton)]
        stuck = np.zeros(len(skeleton), bool)
        stuck[tight.a] = stuck[tight.b] = True
        for node, other in ((tight.a, tight.b), (tight.b, tight.a)):
            np.maximum.at(allowance, source[node], min(limit, 3) / 3 * min(limit, 1.5) * skeleton.radii[other])
        floor = np.full(len(skeleton), -np.inf)
        if skeleton.soma:
            floor[1:] = np.where(fused[source], -np.inf, soma_clearance(skeleton, paths))[1:]
            sunk = skeleton.soma.nearest(skeleton.points)[0] < floor - 0.3 * skeleton.radii
            allowance[source[sunk]] = np.maximum(
                allowance[source[sunk]], 0.75 * skeleton.radii[0] + 3 * skeleton.radii[sunk]
            )
            stuck |= sunk
        troubled = stuck | (node_bends(skeleton) > _TOLERATED_BEND)
        pushed[source[stuck]] = True
        if not troubled.any() or turn == _ROUNDS or (turn > 3 and troubled.sum() > max(0.95 * previous, 200)):
            break
        previous = troubled.sum()
        points = _push(skeleton, pairs, floor, troubled, allowance[source])
        skeleton, nearest = resample(replace(skeleton, points=points))
        source = source[nearest]
    return Untangled(skeleton, source, stuck, pushed[source])


def traced_positions(skeleton: Skeleton, rows: Array) -> Array:
    """Where these nodes would be had nothing moved."""
    traced, end = skeleton.traced, skeleton.segment[rows]
    start = np.where(traced.parents[end] < 0, end, traced.parents[end])
    back = unit(take(traced.points, start) - take(traced.points, end))
    return take(traced.points, end) + back * (skeleton.traced_distance[end] - skeleton.distance[rows])[:, None]


def _push(skeleton: Skeleton, pairs: Pairs, floor: Array, troubled: Array, allowance: Array) -> Array:
    """Some Jacobi steps on the troubled nodes and a halo around them."""
    count, parents, radii, soma = len(skeleton), skeleton.parents, skeleton.radii, skeleton.soma
    child = np.flatnonzero(parents >= (1 if soma else 0))
    a, b = np.concatenate([np.column_stack([parents[child], child]), skeleton.links]).T
    active = troubled.copy()
    for hop in range(_HALO):
        near = active[a] | active[b]
        active[a[near]] = active[b[near]] = True
        if hop == 2:
            close = pairs[
                (active[pairs.a] | active[pairs.b]) & (pairs.distance(skeleton) < 1.2 * pairs.clearance(skeleton))
            ]
            active[close.a] = active[close.b] = True
    rows = np.flatnonzero(active)
    # Every other node shares one last slot, which never moves.
    slot = np.full(count, len(rows))
    slot[rows] = np.arange(len(rows))
    a, b = slot[a[active[a] | active[b]]], slot[b[active[a] | active[b]]]
    degree = np.maximum(np.bincount(np.r_[a, b], minlength=len(rows) + 1), 1)[:, None]

    pairs = pairs[active[pairs.a] | active[pairs.b]]
    clearance, both = _OVERSHOOT * pairs.clearance(skeleton), slot[np.r_[pairs.a, pairs.b]]
    # The thinner branch gives way more.
    yields = radii[pairs.b] ** 2 / (radii[pairs.a] ** 2 + radii[pairs.b] ** 2)
    inner = rows[~section_ends(skeleton)[rows]]
    children = child_counts(parents)
    before = np.where(parents[rows] >= (1 if soma else 0), parents[rows], rows)
    after = np.where((children[rows] == 1), np.minimum(rows + 1, count - 1), rows)
    after = np.where(parents[after] == rows, after, rows)
    # Pushing a cable along itself only bunches its nodes, but near a free end it shortens the branch.
    free_end = (children == 0) | (parents < 0)
    free_end[skeleton.links] = False
    slides = free_end[rows] | free_end[after] | free_end[before] | (children[rows] > 1)
    points = skeleton.points.copy()
    home = traced_positions(skeleton, rows)
    if soma:
        from_body = skeleton.traced.types[skeleton.traced.parents[skeleton.segment[rows]]] == skeleton.types[0]
        home[from_body] = points[rows[from_body]]
    on_soma = np.flatnonzero(parents[rows] == 0) if soma else rows[:0]
    by_soma = np.flatnonzero(soma.nearest(points[rows])[0] < floor[rows] + 3 * radii[rows]) if soma else rows[:0]

    for _ in range(_PUSHES):
        tangent = np.zeros((len(rows) + 1, 3))
        tangent[:-1] = unit(take(points, after) - take(points, before))
        apart = take(points, pairs.a) - take(points, pairs.b)
        overlap = clearance - norm(apart)
        hit = np.flatnonzero(overlap > 0)
        ends = both.reshape(2, -1)[:, hit]
        push = _parting_direction(apart[hit], clearance[hit], *take(tangent, ends)) * overlap[hit, None]
        pushes = np.concatenate([push * yields[hit, None], push * (yields[hit, None] - 1)])
        weight = norm(pushes)
        move = sum_by(ends.ravel(), pushes * weight[:, None], len(rows) + 1)
        move /= sum_by(ends.ravel(), weight, len(rows) + 1)[:, None] + 1e-300
        if soma and len(by_soma):
            height, ball = soma.nearest(points[rows[by_soma]])
            up = points[rows[by_soma]] - soma.centres[ball]
            sideways = 0.2 * np.maximum(-height, 0)[:, None] * perpendicular(tangent[by_soma])
            move[by_soma] += unit(up + sideways) * np.maximum(floor[rows[by_soma]] - height, 0)[:, None]
        move[:-1] -= tangent[:-1] * (dot(move[:-1], tangent[:-1]) * ~slides)[:, None]
        for _ in range(2):
            move[-1] = 0
            move = (move + sum_by(np.r_[a, b], take(move, np.r_[b, a]), len(rows) + 1) / degree) / 2
        points[rows] += 1.2 * move[:-1]
        for _ in range(2):
            bend = bends(points, radii, parents[inner], inner, inner + 1)
            sharp, excess = inner[bend > _WANTED_BEND], 1 - 0.9 * _WANTED_BEND / bend[bend > _WANTED_BEND]
            points[sharp] += ((points[parents[sharp]] + points[sharp + 1]) / 2 - points[sharp]) * np.minimum(
                excess, 0.6
            )[:, None]
        stray = take(points, rows) - home
        points[rows] = home + stray * np.minimum(1, allowance[rows] / (norm(stray) + 1e-300))[:, None]
        if soma and len(on_soma):
            ball = soma.nearest(points[rows[on_soma]])[1]
            points[rows[on_soma]] = (
                soma.centres[ball] + unit(points[rows[on_soma]] - soma.centres[ball]) * soma.radii[ball, None]
            )
        points[skeleton.links[:, 0]] = points[skeleton.links[:, 1]]
    return points


def _parting_direction(apart: Array, clearance: Array, ours: Array, theirs: Array) -> Array:
    """Straight apart, unless the axes nearly cross: a flat tracing has no depth, so they must be told to use it."""
    lift = cross(ours, theirs)
    lift = np.where((norm(lift) > 0.2)[:, None], unit(lift), perpendicular(ours + (ours == 0).all(axis=1)[:, None]))
    height = dot(apart, lift)
    lift *= np.where(height < -1e-6 * clearance, -1, 1)[:, None]
    return unit(apart + lift * np.maximum(0.6 * clearance - norm(apart), 0)[:, None])
