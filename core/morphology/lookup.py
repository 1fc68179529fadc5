"""Find the cones near some points, by grids of a few sizes."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array, expand, norm, take

# In radii: the longest piece that a cone is filed in. Longer ones are fewer, but claim more empty space.
_PIECE = 6
_MOST_PIECES = 2000
# Each grid's cells are this many times as wide as the last one's. A box then spans at most three along an axis.
_GROWTH = 4
# Odd multipliers that scatter a cell's three numbers over 64 bits. A collision only adds a cone to be compared.
_SCATTER = np.array([0x2545F4914F6CDD1D, 0x1B873593CC9E2D51, 0x27D4EB2F165667C5], np.int64)
_MOST_PAIRS = 200_000


class ConeLookup:
    """Each cone is cut into pieces, and each piece is filed under the cells that its box touches."""

    def __init__(self, start: Array, step: Array, r0: Array, r1: Array) -> None:
        self._grids: list[tuple[float, Array, Array, Array]] = []
        if not len(start):
            return
        counts = np.clip(np.ceil(norm(step) / (_PIECE * np.maximum(r0, r1))), 1, _MOST_PIECES).astype(np.int64)
        self._origin, (self._cone, rank) = start[0], expand(counts)
        step = take(step / counts[:, None], self._cone)
        radius = np.maximum(r0, r1)[self._cone]
        self._centre = take(start - self._origin, self._cone) + (rank[:, None] + 0.5) * step
        self._reach = norm(step) / 2 + radius
        half = np.abs(step) / 2 + radius[:, None]
        size = np.maximum(np.maximum(half[:, 0], half[:, 1]), half[:, 2])
        # Most boxes are half to twice as wide as a cell, and so fall in the grid of level 0.
        usual = 2 * float(np.median(size))
        levels = np.ceil(np.log(size / usual) / np.log(_GROWTH)).astype(np.int64)
        for level in np.unique(levels).tolist():
            self._file(np.flatnonzero(levels == level), half, usual * float(_GROWTH) ** level)

    def _file(self, pieces: Array, half: Array, width: float) -> None:
        centre, half = take(self._centre, pieces), take(half, pieces)
        low, high = (np.floor(corner / width).astype(np.int64) for corner in (centre - half, centre + half))
        keys, rows = low @ _SCATTER, np.arange(len(pieces))
        for axis in range(3):
            box, rank = expand((high[:, axis] - low[:, axis] + 1)[rows])
            keys, rows = keys[box] + rank * _SCATTER[axis], rows[box]
        order = np.argsort(keys)
        keys = keys[order]
        starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1], True])
        self._grids.append((width, keys[starts[:-1]], starts, pieces[rows[order]]))

    def pairs(self, points: Array) -> Iterator[tuple[Array, Array]]:
        """Yield rows of `points` with cones. Each cone that holds a point comes, perhaps twice, and some others."""
        for width, keys, starts, pieces in self._grids:
            local = points - self._origin
            wanted = np.floor(np.clip(local / width, -1e18, 1e18)).astype(np.int64) @ _SCATTER
            cell = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
            counts = (starts[cell + 1] - starts[cell]) * (keys[cell] == wanted)
            for rows in np.array_split(np.flatnonzero(counts), int(counts.sum()) // _MOST_PAIRS + 1):
                point, rank = expand(counts[rows])
                point = rows[point]
                piece = pieces[starts[cell[point]] + rank]
                near = norm(take(local, point) - take(self._centre, piece)) <= self._reach[piece]
                yield point[near], self._cone[piece[near]]
