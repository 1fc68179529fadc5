"""A smooth shape, kept as its signed distances on a grid. Every soma that is not a ball becomes one."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...arrays import Array, chunks, norm, unit

# Smoothing then rounds a rim by about a tenth of the shape's scale, which triangles of a soma's size can follow.
_CELLS_PER_SCALE = 10
_MOST_NODES = 300_000
# Cells round the shape, so that smoothing near its surface never reads past the grid.
_MARGIN = 4


@dataclass(frozen=True, eq=False)
class DistanceGrid:
    """Node (i, j, k) lies at `corner + spacing * (i, j, k) @ axes`, and `heights` are negative inside."""

    corner: Array
    axes: Array
    spacing: float
    heights: Array

    @classmethod
    def around(cls, centres: Array, radii: Array | float, scale: float, axes: Array | None = None) -> Self:
        """An empty grid that holds these balls and resolves `scale`. It turns with them, unless `axes` are given."""
        axes = principal_axes(centres) if axes is None else axes
        local, reach = (centres - centres[0]) @ axes.T, np.reshape(radii, (-1, 1))
        low, high = (local - reach).min(axis=0), (local + reach).max(axis=0)
        spacing = max(scale / _CELLS_PER_SCALE, float((high - low).max()) * 1e-3)
        while (counts := np.ceil((high - low) / spacing - 1e-6) + 2 * _MARGIN + 1).prod() > _MOST_NODES:
            spacing *= 1.1
        corner = centres[0] + ((low + high) / 2 - spacing * (counts - 1) / 2) @ axes
        return cls(corner, axes, spacing, np.zeros(counts.astype(np.int64)))

    @property
    def nodes(self) -> Array:
        x, y, z = (
            np.arange(count)[:, None] * self.spacing * axis
            for count, axis in zip(self.heights.shape, self.axes, strict=True)
        )
        return ((self.corner + x[:, None] + y)[:, :, None] + z).reshape(-1, 3)

    def places(self, nodes: Array) -> Array:
        """Where some of the nodes lie, given their flat indices."""
        return self.corner + self.spacing * np.column_stack(np.unravel_index(nodes, self.heights.shape)) @ self.axes

    def holding(self, heights: Array) -> Self:
        return replace(self, heights=heights.reshape(self.heights.shape))

    def smoothed(self) -> Self:
        """With rims and creases rounded. Blurring shrinks what is convex, so the blur's own change is given back."""
        blurred = _blur(self.heights, 0.25)
        return self.holding(2 * blurred - _blur(_blur(blurred, 0.25), 0.125))

    @property
    def volume(self) -> float:
        return float(np.clip(0.5 - self.heights / self.spacing, 0, 1).sum() * self.spacing**3)

    def patches(self) -> tuple[Array, Array]:
        """Points spread over the surface, and the area that each stands for."""
        near = np.flatnonzero(np.abs(self.heights.ravel()) < self.spacing)
        slope = np.column_stack([part.ravel()[near] for part in np.gradient(self.heights, self.spacing)])
        height = self.heights.ravel()[near]
        areas = (1 - np.abs(height) / self.spacing) * norm(slope) * self.spacing**2
        return self.places(near) - height[:, None] * unit(slope) @ self.axes, areas

    def surface(self, points: Array) -> tuple[Array, Array]:
        """Each point's height and the outward unit normal, by a quadratic B-spline."""
        at = (points - self.corner) @ self.axes.T / self.spacing
        within = np.clip(at, 0.51, np.array(self.heights.shape) - 1.51)
        height, slope = np.empty(len(at)), np.empty((len(at), 3))
        for rows in chunks(len(at)):
            height[rows], slope[rows] = self._spline(within[rows])
        normal = unit(slope)
        # Past the grid, measure from the point of the surface that the grid's wall is nearest to.
        beyond = np.flatnonzero((at != within).any(axis=1))
        away = (at[beyond] - within[beyond]) * self.spacing + height[beyond, None] * normal[beyond]
        height[beyond], normal[beyond] = norm(away), unit(away)
        return height, normal @ self.axes

    def _spline(self, at: Array) -> tuple[Array, Array]:
        node = np.rint(at)
        offset = (at - node).T
        weights = np.stack([(0.5 - offset) ** 2 / 2, 0.75 - offset**2, (0.5 + offset) ** 2 / 2], axis=1)
        rates = np.stack([offset - 0.5, -2 * offset, offset + 0.5], axis=1)
        _, rows, columns = self.heights.shape
        strides = np.array([rows * columns, columns, 1], np.int64)
        around = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ strides
        block = self.heights.take(around[:, None] + node.astype(np.int64) @ strides).reshape(3, 3, 3, -1)

        def fold(values: Array, by: Array) -> Array:
            return np.einsum("i...n,in->...n", values, by)

        plane, plane_rate = fold(block, weights[0]), fold(block, rates[0])
        line = fold(plane, weights[1])
        slope = fold(fold(plane_rate, weights[1]), weights[2]), fold(fold(plane, rates[1]), weights[2])
        return fold(line, weights[2]), np.column_stack([*slope, fold(line, rates[2])])


def principal_axes(points: Array) -> Array:
    """Three unit rows, from the direction in which the points spread most to that in which they spread least."""
    offsets = points - points.mean(axis=0)
    return np.linalg.eigh(offsets.T @ offsets)[1].T[::-1]


def _blur(values: Array, side: float) -> Array:
    """Give each neighbour along each axis the weight `side`. The walls keep their slope."""
    values = values.copy()
    for axis in range(3):
        view = np.moveaxis(values, axis, 0)
        view[1:-1] += side * (view[2:] + view[:-2] - 2 * view[1:-1])
    return values
