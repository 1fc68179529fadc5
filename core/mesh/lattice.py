"""Conforming meshes of tetrahedra, one for each group of balls, that are as fine within each ball as it asks.

A cube's six tetrahedra are bisected over and over along their longest edges (Maubach 1995, doi:10.1137/0916014). Every
vertex has whole coordinates, and all tetrahedra about an edge split together, so a mesh is described by the set of
midpoints in use. Each level of bisection doubles the vertices: first cubes' centres, then faces', then edges'.
"""

import itertools
from functools import cache

import numpy as np

from ..arrays import Array, distinct, dot, lookup, max_by, min_by, offsets, take

MOST_BITS = 17
# A key holds three coordinates and a group, and two keys are added.
MOST_GROUPS = 1 << 62 - 3 * (MOST_BITS + 1)


class Lattice:
    """`points` are the vertices. `ball` is the ball that each is least high above, or -1 if it is in no ball's reach.

    Within `reach` (n,) of each of the `centres` (n, 3) there is at least about one vertex in each cube of side
    `spacing` (n,), and further off ever fewer. Both must be positive, and there must be a ball. No spacing gets finer
    than 2 ** -MOST_BITS of the extent. `radii` (n,) only decide `ball`.

    Each `group` (n,), numbered from 0 with none left out and under MOST_GROUPS, gets a lattice of its own. `shift`,
    from 0 to 1, moves the lattice against the balls.
    """

    def __init__(
        self, centres: Array, radii: Array, reach: Array, spacing: Array, group: Array | None = None, shift: float = 0.0
    ) -> None:
        group = np.zeros(len(centres), np.int64) if group is None else group
        origin, side = _cubes(centres, reach, spacing, group, shift)
        level = np.clip(np.rint(3 * np.log2(side[group] / spacing)), 0, 3 * MOST_BITS - 3).astype(np.int64)
        self._bits = int(level.max()) // 3 + 1
        self._shifts = np.arange(3, dtype=np.int64) * (self._bits + 1)
        cell = side / (1 << self._bits)
        scale = 1 / cell[group]
        centres = (centres - origin[group]) * scale[:, None]
        self._groups = np.arange(len(side), dtype=np.int64) << 3 * (self._bits + 1)
        stamped, nearest, widest = self._stamp(centres, radii * scale, reach * scale, level, group)

        self._levels = self._closed(stamped, int(level.max()))
        corners = self._pack((1 << self._bits) * np.array(list(itertools.product((0, 1), repeat=3)), np.int64))
        self._corners = np.sort((self._groups[:, None] + corners).ravel())
        self._keys = np.concatenate([self._corners, *self._levels])
        coordinates, home = self._unpack(self._keys), self._keys >> 3 * (self._bits + 1)
        self.points = take(origin, home) + cell[home, None] * coordinates

        # A vertex that only grades the lattice towards a small ball may yet lie in a large one, between its vertices.
        self.ball, rows = np.full(len(home), -1), np.arange(len(home))
        for step in (1, *(1 << self._bits - np.unique(level // 3)[::-1][1:])):
            keys = self._keys[rows]
            if step > 1:
                keys = self._groups[home[rows]] + self._pack((coordinates[rows] + step // 2) // step * step)
            found = lookup(stamped, keys)
            hit, ball = found >= 0, (nearest if step == 1 else widest)[found]
            if step > 1:
                offset = take(coordinates, rows) - take(centres, ball)
                hit &= dot(offset, offset) < ((reach * scale)[ball] + step) ** 2
            self.ball[rows[hit]], rows = ball[hit], rows[~hit]

    def tetrahedra(self, inside: Array | None = None) -> Array:
        """Right-handed rows (t, 4) of `points`: all, or only those with corners both in the mask `inside` and not."""
        steps = np.array(list(itertools.permutations(self._pack((1 << self._bits) * np.eye(3, dtype=np.int64)))))
        keys = self._groups[:, None, None] + np.column_stack([np.zeros(6, np.int64), np.cumsum(steps, axis=1)])
        corners = list(np.searchsorted(self._corners, keys.reshape(-1, 4).T).astype(np.int32))
        mirrored = np.tile(np.linalg.det(np.array(list(itertools.permutations(np.eye(3))))) < 0, len(self._groups))
        starts, leaves = len(self._corners) + offsets(np.array([len(keys) for keys in self._levels], np.int64)), []
        for level, in_use in enumerate([*self._levels, np.array([-1])]):
            far = 3 - level % 3
            middles = self._keys.take(corners[0]) + self._keys.take(corners[far]) >> 1
            found = np.searchsorted(in_use, middles)
            split = in_use.take(found, mode="clip") == middles
            leaf = ~split
            if inside is not None:
                a, b, c, d = (inside.take(corner) for corner in corners)
                leaf &= (a | b | c | d) & ~(a & b & c & d)
            rows = np.flatnonzero(leaf)
            a, b, c, d = (corner.take(rows) for corner in corners)
            swap = (a ^ b) * mirrored.take(rows)
            leaves.append(np.column_stack([a ^ swap, b ^ swap, c, d]))
            rows = np.flatnonzero(split)
            mirrored = np.concatenate([mirrored.take(rows), mirrored.take(rows) ^ (far % 2 == 1)])
            corners = [corner.take(rows) for corner in corners]
            new = (starts[level] + found.take(rows)).astype(np.int32)
            halves = ([*corners[start : start + far], new, *corners[far + 1 :]] for start in (0, 1))
            corners = [np.concatenate(pair) for pair in zip(*halves, strict=True)]
        return np.concatenate(leaves)

    def _stamp(self, centres: Array, radii: Array, reach: Array, level: Array, group: Array) -> list[Array]:
        """The sorted keys of the vertices that balls ask for; and for each, the nearest such ball and the widest."""
        half = (1 << self._bits - 1 - level // 3).astype(np.int64)
        kind = 3 * np.ceil(reach / half + 3**0.5).astype(np.int64) + level % 3
        found = []
        for chosen in np.unique(kind):
            stencil, balls = _stencil(*divmod(int(chosen), 3)), np.flatnonzero(kind == chosen)
            for rows in np.array_split(balls, min(len(balls), len(balls) * len(stencil) // 200_000 + 1)):
                step = half[rows]
                corner = 2 * np.rint(centres[rows] / step[:, None] / 2)
                offset = centres[rows] / step[:, None] - corner
                squared = dot(offset, offset)[:, None] + dot(stencil, stencil) - 2 * offset @ stencil.T
                ball, spot = np.nonzero(squared < (reach[rows] / step)[:, None] ** 2)
                base = self._pack(corner.astype(np.int64) * step[:, None]) + self._groups[group[rows]]
                height = np.sqrt(np.maximum(squared[ball, spot], 0)) * step[ball] - radii[rows][ball]
                found.append((base[ball] + self._pack(stencil)[spot] * step[ball], rows[ball], height))
        keys, ball, height = map(np.concatenate, zip(*found, strict=True))
        first, vertex = distinct(keys)
        result = [keys[first]]
        for cost in (height, -reach[ball]):
            chosen = np.empty(len(first), np.int64)
            rows = np.flatnonzero(cost == min_by(vertex, cost, len(first))[vertex])
            chosen[vertex[rows]] = ball[rows]
            result.append(chosen)
        return result

    def _closed(self, keys: Array, depth: int) -> list[Array]:
        """Each level's sorted midpoints: these, and those that must exist before they can."""
        x, y, z = self._unpack(keys).T
        any_bit = x | y | z
        half = any_bit & -any_bit
        odd = (x & half > 0).astype(np.int64) + (y & half > 0) + (z & half > 0)
        own_level = 3 * (self._bits + 1 - np.frexp(half)[1]) - odd
        levels, needed = [], keys[:0]
        for level in range(depth - 1, -1, -1):
            levels.append(np.unique(np.concatenate([keys[own_level == level], needed])))
            needed = self._prerequisites(levels[-1], level) if level else needed
        return levels[::-1]

    def _prerequisites(self, middles: Array, level: int) -> Array:
        """The midpoints of the level above that must exist before these can."""
        step, side = 1 << self._bits - 1 - level // 3, 1 << self._bits
        coordinates, units = self._unpack(middles).T, step << self._shifts
        if level % 3:
            found = []
            for coordinate, unit in zip(coordinates, units, strict=True):
                even = coordinate & step == 0
                found += [middles[even & (coordinate < side)] + unit, middles[even & (coordinate > 0)] - unit]
            return np.concatenate(found)
        to_odd = np.where(coordinates & 2 * step == 0, units[:, None], -units[:, None])
        return (middles + 2 * to_odd - to_odd.sum(axis=0)).ravel()

    def _pack(self, coordinates: Array) -> Array:
        return coordinates @ (np.int64(1) << self._shifts)

    def _unpack(self, keys: Array) -> Array:
        return keys[:, None] >> self._shifts & (2 << self._bits) - 1


def _cubes(centres: Array, reach: Array, spacing: Array, group: Array, shift: float) -> tuple[Array, Array]:
    """The corner and side of a cube round each group, which halves exactly to the group's usual spacing."""
    count = int(group.max()) + 1
    low, high = min_by(group, centres - reach[:, None], count), max_by(group, centres + reach[:, None], count)
    usual = np.exp(np.bincount(group, np.log(spacing)) / np.bincount(group))
    # Off-centre, so that no plane of the lattice lies in the plane of a flat tracing.
    low -= usual[:, None] * (0.1 + (np.array([0.137, 0.291, 0.419]) + shift) % 1)
    return low, usual * 2 ** np.ceil(np.log2((high - low).max(axis=1) / usual + 0.1))


@cache
def _stencil(reach: int, stage: int) -> Array:
    """In half sides from a cube's corner: the corners within reach, then also the cubes' centres, then the faces'."""
    span = np.arange(-reach, reach + 1, dtype=np.int64)
    points = np.stack(np.meshgrid(span, span, span), axis=-1).reshape(-1, 3)
    odd = (points % 2).sum(axis=1)
    return points[((odd == 0) | (odd > 3 - stage)) & (dot(points, points) <= reach**2)]
