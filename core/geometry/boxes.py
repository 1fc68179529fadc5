"""A hierarchy of boxes of very different sizes, on which every spatial search rests.

Boxes are sorted along a Morton curve and merged two by two into a tree. Each corner is rounded onto a 20-bit grid
and packed into one integer, so that a subtraction compares all three axes at once. The rounding loses no pair, but lets
through some that only nearly touch.

Boxes are given as their corners `low` and `high`, each (n, 3) and finite, with low <= high.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import zip_longest

import numpy as np

from ..arrays import Array, chunks, dot, take

# Two arrays of rows, each (k,).
Pairs = tuple[Array, Array]

_LAST_CELL = (1 << 20) - 1
_ONES = 1 | 1 << 21 | 1 << 42
_GUARDS = _ONES << 20
_CHUNK = 1 << 14
# Each ten-bit number with two zeros after every bit.
_SPREAD = np.sum([(np.arange(1024, dtype=np.int64) >> bit & 1) << 3 * bit for bit in range(10)], axis=0)
# Rounding must not rule out a box that is exactly as far off as the bound.
_ROUNDING = 1 + 1e-9


def overlapping_boxes(low: Array, high: Array) -> Iterator[Pairs]:
    """Yield, in chunks, each pair of these boxes that touch, once."""
    return BoxTree(low, high).pairs()


def face_boxes(vertices: Array, faces: Array) -> tuple[Array, Array]:
    """The box of each of the triangles `faces` (n, 3) on `vertices` (v, 3)."""
    low, high = np.empty((2, len(faces), 3), vertices.dtype)
    for rows in chunks(len(faces)):
        a, b, c = take(vertices, faces[rows].T)
        low[rows], high[rows] = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    return low, high


def all_pairs(found: Iterable[Pairs]) -> Pairs:
    """The chunks of a search, end to end."""
    a, b = zip(np.empty((2, 0), np.int64), *found, strict=True)
    return np.concatenate(a), np.concatenate(b)


class BoxTree:
    """Built once and asked often. Any number of boxes will do, also none."""

    def __init__(self, low: Array, high: Array, grid: "_Grid | None" = None) -> None:
        self._order, self._levels = np.empty(0, np.int64), []
        if len(low):
            self._grid = grid or _Grid(low, high)
            lows, highs, curve = self._grid.pack(low, high)
            self._order = np.argsort(curve)
            self._levels = _levels(lows[self._order], highs[self._order])

    def pairs(self) -> Iterator[Pairs]:
        """Yield, in chunks, each pair of its own boxes that touch, once."""
        siblings = []
        for level in self._levels:
            left = 2 * np.flatnonzero(_touch(*level.T))
            siblings.append([(part, part + 1) for part in np.array_split(left, len(left) // _CHUNK + 1)])
        steps = [partial(_touching_children, level, level) for level in self._levels]
        for a, b in _descend(steps, siblings):
            yield self._order.take(a), self._order.take(b)

    def touching(self, low: Array, high: Array) -> Iterator[Pairs]:
        """Yield, in chunks, each pair of one of these boxes and one of its own that touch, once."""
        if not len(low) or not self._levels:
            return
        asked = BoxTree(low, high, self._grid)
        # The trees are descended together from their roots. The shallower one then waits at its leaves.
        steps = []
        for ours, theirs in zip_longest(asked._levels[::-1], self._levels[::-1]):
            ours = asked._levels[0].reshape(-1, 2) if ours is None else ours
            theirs = self._levels[0].reshape(-1, 2) if theirs is None else theirs
            steps.append(partial(_touching_children, ours, theirs))
        root = np.zeros(1, np.int64)
        for a, b in _descend(steps[::-1], [*([] for _ in steps), [(root, root)]]):
            yield asked._order.take(a), self._order.take(b)

    def closest(self, points: Array, limit: Array, anchors: Array) -> Iterator[Pairs]:
        """Yield, in chunks, each of the `points` (m, 3) with the boxes that may hold what is nearest to it.

        `anchors` (n, 3) has a point of each box's content. Boxes further off than `limit` (m,) are left out.
        """
        if not self._levels:
            return
        bound = np.square(limit, dtype=float)

        def nearer_children(depth: int, point: Array, node: Array) -> list[Pairs]:
            point, node = point.repeat(2), (2 * node[:, None] + np.arange(2)).ravel()
            real = node << depth < len(self._order)
            point, node = point[real], node[real]
            places = take(points, point)
            squared = self._grid.squared_distances(places, *take(self._levels[depth].reshape(-1, 2), node).T)
            rows = np.flatnonzero(squared <= _ROUNDING * bound[point])
            point, node = point[rows], node[rows]
            middle = np.minimum((2 * node + 1) << depth >> 1, len(self._order) - 1)
            offset = take(places, rows) - take(anchors, self._order[middle])
            np.minimum.at(bound, point, dot(offset, offset))
            near = squared[rows] <= _ROUNDING * bound[point]
            return [(point[near], node[near])]

        steps = [partial(nearer_children, depth) for depth in range(len(self._levels))]
        starts = [
            (part, np.zeros_like(part)) for part in np.array_split(np.arange(len(points)), len(points) // _CHUNK + 1)
        ]
        for point, leaf in _descend(steps, [*([] for _ in steps), starts]):
            yield point, self._order.take(leaf)


class _Grid:
    """Cells for some boxes. The last stays empty, so that the box that pads a level touches nothing."""

    def __init__(self, low: Array, high: Array) -> None:
        self.origin = [float(low[:, axis].min()) for axis in range(3)]
        self.extent = max(float(high[:, axis].max()) - self.origin[axis] for axis in range(3))
        step = len(low) // 1000 + 1
        typical = np.median((high[::step].astype(float) - low[::step]).max(axis=1))
        # Boxes far smaller than an even cell would all collide, so they get cells by rank: between `walls`.
        self.walls = None
        if not typical > self.extent / _LAST_CELL:
            inner = np.sort(low[:: len(low) // (_LAST_CELL - 1) + 1].T)
            self.walls = np.hstack([np.full((3, 1), -np.inf), inner, np.full((3, 1), np.inf)])

    def pack(self, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """The boxes' packed corners, and their places on the Morton curve."""
        lows, highs, curve = np.zeros((3, len(low)), np.int64)
        for axis in range(3):
            for rows in chunks(len(low), 4 * _CHUNK):
                cells = self._cells(np.stack([low[rows, axis], high[rows, axis]]).astype(float), axis)
                lows[rows] |= cells[0] << 21 * axis
                highs[rows] |= cells[1] << 21 * axis
                middle = (cells[0] + cells[1]) >> 1
                curve[rows] |= (_SPREAD[middle & 1023] | _SPREAD[middle >> 10] << 30) << axis
        return lows, highs, curve

    def squared_distances(self, points: Array, lows: Array, highs: Array) -> Array:
        """From each point to its packed box."""
        squared = np.zeros(len(points))
        for axis in range(3):
            first, last = lows >> 21 * axis & _LAST_CELL, highs >> 21 * axis & _LAST_CELL
            low, high = self._span(first, last, axis)
            squared += np.maximum(np.maximum(low - points[:, axis], points[:, axis] - high), 0) ** 2
        return squared

    def _cells(self, values: Array, axis: int) -> Array:
        if self.walls is not None:
            return np.searchsorted(self.walls[axis, 1:-1], values, "right")
        cells = (values - self.origin[axis]) * ((_LAST_CELL - 1) / self.extent)
        return cells.clip(0, _LAST_CELL - 1).astype(np.int64)

    def _span(self, first: Array, last: Array, axis: int) -> tuple[Array, Array]:
        """The coordinates between which these runs of cells lie, with half an even cell to spare for rounding."""
        if self.walls is not None:
            return self.walls[axis].take(first), self.walls[axis].take(last + 1)
        width = self.extent / (_LAST_CELL - 1)
        return self.origin[axis] + (first - 0.5) * width, self.origin[axis] + (last + 1.5) * width


def _descend(steps: Sequence[Callable[[Array, Array], list[Pairs]]], waiting: list[list[Pairs]]) -> Iterator[Pairs]:
    """Yield the pairs that reach level 0 from those `waiting` at each level. Step i leads from level i + 1 to i."""
    # Working on the lowest level that has a full chunk keeps the arrays large and the backlog small.
    backlog = [sum(len(a) for a, _ in level) for level in waiting]
    while any(backlog):
        full = [depth for depth, size in enumerate(backlog) if size >= _CHUNK]
        depth = full[0] if full else max(depth for depth, size in enumerate(backlog) if size)
        a, b = _pop_chunk(waiting[depth])
        backlog[depth] -= len(a)
        if depth == 0:
            yield a, b
        else:
            children = steps[depth - 1](a, b)
            waiting[depth - 1] += children
            backlog[depth - 1] += sum(len(a) for a, _ in children)


def _pop_chunk(waiting: list[Pairs]) -> Pairs:
    parts = [waiting.pop()]
    size = len(parts[0][0])
    while waiting and size < _CHUNK:
        parts.append(waiting.pop())
        size += len(parts[-1][0])
    return np.concatenate([a for a, _ in parts]), np.concatenate([b for _, b in parts])


def _touch(low_a: Array, high_a: Array, low_b: Array, high_b: Array) -> Array:
    """High corners carry a guard bit above each axis, which a subtraction clears if that axis is apart."""
    gaps = high_a - low_b
    gaps &= high_b - low_a
    gaps &= _GUARDS
    return gaps == _GUARDS


def _touching_children(our_level: Array, their_level: Array, a: Array, b: Array) -> list[Pairs]:
    """Each row of a level holds the boxes of a node's two children, or that of a leaf, which is its own child."""
    ours, theirs = take(our_level, a).T.copy(), take(their_level, b).T.copy()
    our_count, their_count = len(ours) // 2, len(theirs) // 2
    found, a, b = [], our_count * a, their_count * b
    for i in range(our_count):
        for j in range(their_count):
            rows = np.flatnonzero(_touch(ours[2 * i], ours[2 * i + 1], theirs[2 * j], theirs[2 * j + 1]))
            found.append((a.take(rows) | i, b.take(rows) | j))
    return found


def _levels(lows: Array, highs: Array) -> list[Array]:
    """From the leaves up, each level's nodes as rows of two siblings: low, high, low, high."""
    levels: list[Array] = []
    while len(lows) > 1 or not levels:
        level = np.empty((len(lows) + len(lows) % 2, 2), np.int64)
        level[-1] = _LAST_CELL * _ONES, _GUARDS
        level[: len(lows), 0], level[: len(lows), 1] = lows, highs | _GUARDS
        level = level.reshape(-1, 4)
        levels.append(level)
        lows, highs = np.zeros((2, len(level)), np.int64)
        for axis in range(3):
            mask = _LAST_CELL << 21 * axis
            lows |= np.minimum(level[:, 0] & mask, level[:, 2] & mask)
            highs |= np.maximum(level[:, 1] & mask, level[:, 3] & mask)
    return levels
