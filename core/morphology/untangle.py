"""Push overlapping branches apart, as little as will do. Each contact is parted or given up by what lies near it."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, mask_of, max_by, norm
from ..progress import Progress, Steps, within
from .crotches import Crotches, crotches_among, from_soma
from .crowding import Pairs, near_pairs, node_bends, soma_clearance
from .paths import Paths
from .pushing import Pusher
from .sections import cable_lengths, stretches, widened
from .skeleton import Skeleton, Soma
from .solid import NOTHING
from .tree import nearest_marked

# Rounds of pushing before what is still stuck is given up, and how often that may happen.
_ROUNDS, _ATTEMPTS = 8, 3
_TOLERATED_BEND, _TOLERATED_CLEARANCE, _TOLERATED_SINKING = 0.63, 0.97, 0.3
# In sums of two radii: pairs this near may come to touch within a round.
_WATCHED = 2.0
# Where forks are opened wider, branches that merely pass each other get this share of that as well.
_ROOM_PER_OPENING = 0.15
# A corner that would have to be cut by more than this many radii is left sharp, for the builder to deal with.
_DEEPEST_CUT = 0.6
# Cable that moves this many radii no longer holds its traced axis.
_OFF_AXIS = 0.9
# A cable that crosses a node touches it with about four nodes. With this many, the node lies in a heap.
_HEAP = 30
# In radii: the fringe of a move, which is too slight to be worth undoing.
_UNMOVED = 0.1
# A tangle is cable that is moved off its axis again and again, within this many nodes each time. Parting one would
# redraw it. Its extent is counted in lengths of its moves, of which a lone crossing takes about three.
_TANGLE_REACH, _TANGLE_SHARE, _TANGLE_EXTENT = 12, 0.2, 20


@dataclass(frozen=True)
class Rules:
    """A node moves at most `limit` of its radii. Unless that is `strict`, it may move half as many of a thicker
    obstacle's, or as far as it takes to pass the soma. `gap` is the least distance between separate trees' surfaces.
    `opening` widens the forks at each traced sample. With `crotches`, branches that run together are left so.
    """

    limit: float
    strict: bool = False
    fuse_all: bool = False
    may_fuse: bool = True
    round_bends: bool = False
    gap: float = 0.0
    opening: Array | None = None
    crotches: bool = False


@dataclass(frozen=True, eq=False)
class Untangled:
    """The nodes' new `points`; those that were `pushed`; and `contacts`, rows of two nodes that still overlap."""

    points: Array
    pushed: Array
    contacts: Array


def untangle(
    skeleton: Skeleton, rules: Rules, cell: Array | None = None, pinned: Array | None = None
) -> Steps[Untangled]:
    """The nodes must be about a radius apart. Given each one's `cell`, only different cells are parted."""
    parting = _Parting(skeleton, rules, cell, pinned)
    yield Progress("untangling", 0.0)
    pairs, contacts = parting.first_survey()
    for attempt in range(_ATTEMPTS):
        for turn in range(_ROUNDS + 1):
            done = 1 - 0.5 ** (attempt + turn / (_ROUNDS + 1))
            yield Progress("untangling", done)
            if attempt or turn:
                pairs, contacts = parting.survey()
            if turn == _ROUNDS or not (yield from within(parting.push(pairs, contacts), done, done)):
                break
        if not parting.give_up(contacts, last=attempt == _ATTEMPTS - 1):
            break
    return Untangled(parting.points, parting.pushed, np.unique(np.concatenate([contacts, *parting.given_up]), axis=0))


def _below_the_surface(skeleton: Skeleton, soma: Soma) -> Array:
    near, below = soma.near(skeleton.points), np.zeros(len(skeleton), bool)
    below[near] = soma.surface(skeleton.points[near])[0] < -NOTHING * skeleton.radii[near]
    return below


class _Parting:
    """Two `fused` nodes ignore each other. Only pairs near `changed` nodes can have changed since the last look."""

    def __init__(self, skeleton: Skeleton, rules: Rules, cell: Array | None, pinned: Array | None) -> None:
        self.skeleton, self.rules, self.cell, self.paths = skeleton, rules, cell, Paths(skeleton)
        count = len(skeleton)
        self.points, self.changed = skeleton.points, np.ones(count, bool)
        self.fused, self.pushed = np.full(count, rules.fuse_all), np.zeros(count, bool)
        self.allowance = _DEEPEST_CUT * skeleton.radii * rules.round_bends
        self.opening = np.ones(count) if rules.opening is None else rules.opening[skeleton.segment]
        self.floor = np.full(count, -np.inf)
        if skeleton.soma and rules.crotches:
            self.floor = soma_clearance(skeleton, from_soma(skeleton, self.paths, self.opening), self.opening)
        elif skeleton.soma:
            path = self.paths.between(np.zeros(count, np.int64), np.arange(count))
            self.floor = soma_clearance(skeleton, path, self.opening)
        self.crotches: Crotches | None = None
        self.pinned = np.zeros(count, bool) if pinned is None else pinned
        if skeleton.soma:
            swellings = nearest_marked(skeleton.parents, ~_below_the_surface(skeleton, skeleton.soma)) == 0
            self.pinned, self.floor[swellings] = self.pinned | swellings, -np.inf
        for soma in skeleton.other_somata:
            self.pinned |= soma.nearest(skeleton.points)[0] < 0
        self.traced_contacts = np.empty((0, 2), np.int64)
        self.given_up: list[Array] = []

    @property
    def now(self) -> Skeleton:
        return replace(self.skeleton, points=self.points)

    def first_survey(self) -> tuple[Pairs, Array]:
        """A heap is given up before any pushing, which would be slow there, and in vain."""
        if self.rules.fuse_all and not self.rules.round_bends:
            self.fused[:] = False
            pairs = self.survey()[0]
            pairs = pairs[
                pairs.distance(self.skeleton) < np.minimum(pairs.width(self.skeleton), pairs.clearance(self.skeleton))
            ]
            self.given_up.append(np.column_stack([pairs.a, pairs.b]))
            self.fused[:] = True
        pairs, self.traced_contacts = self.survey()
        node, other = self.traced_contacts.ravel(), self.traced_contacts[:, ::-1].ravel()
        alike = self.skeleton.radii[other] > self.skeleton.radii[node] / 2
        heap = self._marked(np.flatnonzero(np.bincount(node[alike]) > _HEAP))
        if not self.rules.may_fuse or not heap.any():
            return pairs, self.traced_contacts
        self._leave(heap, np.zeros(len(heap)))
        self.changed[:] = True
        return self.survey()

    def survey(self) -> tuple[Pairs, Array]:
        """The pairs to watch, and rows of two nodes that are too close. Node 0 stands for the soma."""
        now, fused = self.now, self.fused
        pairs = near_pairs(now, self.paths, _WATCHED, self.changed & ~fused.all(), fused, self.rules.gap)
        if self.cell is None:
            pairs = pairs[~(self.pinned[pairs.a] & self.pinned[pairs.b])]
        else:
            pairs = pairs[self.cell[pairs.a] != self.cell[pairs.b]]
        if self.rules.crotches and len(pairs.a):
            # A push can break a crotch, but whatever it brings together is a contact.
            self.crotches = crotches_among(now, self.crotches.pairs if self.crotches else pairs, self.opening)
            pairs = self.crotches.shortening(now, pairs)
        opening = np.minimum(self.opening[pairs.a], self.opening[pairs.b])
        pairs = replace(pairs, path=pairs.path * opening, bulk=pairs.bulk * (1 + _ROOM_PER_OPENING * (opening - 1)))
        tight = pairs[pairs.distance(now) < _TOLERATED_CLEARANCE * pairs.clearance(now)]
        sunk = np.flatnonzero(self.changed & ~fused & (self.floor > -np.inf))
        if now.soma:
            height = now.soma.nearest(now.points[sunk])[0]
            sunk = sunk[height < self.floor[sunk] - _TOLERATED_SINKING * now.radii[sunk]]
        contacts = np.column_stack([np.r_[tight.a, 0 * sunk], np.r_[tight.b, sunk]])
        return pairs, contacts

    def push(self, pairs: Pairs, contacts: Array) -> Steps[bool]:
        """One round. Says whether there was anything to do."""
        skeleton, rules, radii = self.skeleton, self.rules, self.skeleton.radii
        troubled = self._marked(contacts)
        self.pushed |= troubled
        allowance = rules.limit * radii * widened(skeleton, troubled, 3)
        if not rules.strict:
            node, obstacle = contacts.ravel(), contacts[:, ::-1].ravel()
            is_soma = (obstacle == 0) & (skeleton.soma is not None)
            round_soma = 1.3 * radii[0] + rules.limit * radii[node]
            np.maximum.at(allowance, node, np.where(is_soma, round_soma, rules.limit / 2 * radii[obstacle] + rules.gap))
            allowance[0] *= skeleton.soma is None
        self.allowance = np.maximum(self.allowance, allowance) * ~self.pinned
        if rules.round_bends:
            room = norm(self.points - skeleton.points) < 0.8 * self.allowance
            troubled |= (node_bends(self.now) > _TOLERATED_BEND) & room
        if not troubled.any():
            return False
        pusher = Pusher(self.now, pairs, np.where(self.fused, -np.inf, self.floor), troubled, rules.round_bends)
        self.points = yield from pusher.settle(skeleton.points, self.allowance)
        self.changed = mask_of(pusher.rows, len(skeleton))
        return True

    def give_up(self, contacts: Array, last: bool) -> bool:
        """What cannot be parted, or only by redrawing it, goes back to where it was traced."""
        if not self.rules.may_fuse:
            return bool(len(contacts))
        moved = norm(self.points - self.skeleton.points)
        stuck = self._marked(contacts) | self._in_tangles(moved)
        if last or not stuck.any():
            return False
        self._leave(stuck, moved)
        return True

    def _leave(self, stuck: Array, moved: Array) -> None:
        """A contact is given up along its whole length, and on both sides."""
        skeleton = self.skeleton
        label = stretches(skeleton, widened(skeleton, stuck, 2) | self._marked(self.traced_contacts))
        left = self.traced_contacts[np.isin(label, label[stuck])[self.traced_contacts].any(axis=1)]
        stuck |= self._marked(left)
        label = stretches(skeleton, stuck | (moved > _UNMOVED * skeleton.radii))
        returned = np.isin(label, label[stuck])
        self.given_up.append(left)
        self.fused |= widened(skeleton, stuck, 2)
        self.points = np.where(returned[:, None], skeleton.points, self.points)
        self.changed = widened(skeleton, returned, 1)

    def _in_tangles(self, moved: Array) -> Array:
        skeleton = self.skeleton
        off_axis = moved > _OFF_AXIS * skeleton.radii
        if skeleton.soma:
            # Cable that is moved out of the soma leaves no gap in the mesh where it was traced.
            off_axis[off_axis] = skeleton.soma.nearest(skeleton.points[off_axis])[0] > 2 * skeleton.radii[off_axis]
        if not off_axis.any():
            return off_axis
        lengths, move = cable_lengths(skeleton), stretches(skeleton, off_axis)
        furthest = max_by(move, moved, len(skeleton))
        region = stretches(skeleton, widened(skeleton, off_axis, _TANGLE_REACH))
        lost = np.bincount(region, lengths * off_axis)
        extent = np.bincount(region[off_axis], lengths[off_axis] / furthest[move[off_axis]], len(lost))
        return off_axis & ((lost > _TANGLE_SHARE * np.bincount(region, lengths)) & (extent > _TANGLE_EXTENT))[region]

    def _marked(self, contacts: Array) -> Array:
        marked = mask_of(contacts, len(self.skeleton))
        marked[0] &= self.skeleton.soma is None
        return marked
