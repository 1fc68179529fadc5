"""A soma traced as thick samples: frustums with flat ends, as NEURON and MorphIO read them."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, components, norm, perpendicular, unit
from ...geometry.distances import point_to_segment
from .grid import DistanceGrid
from .model import Samples, Soma, above_balls, above_cones
from .polygons import distance_to_path

# Samples closer together than this share of the widest radius mark one place, and give no axis.
_ONE_PLACE = 0.25
# A chain counts as straight while it strays from its chord by less than this share of its radius and its length.
_STRAIGHT = 0.2
# A chain this much longer than its chord zigzags, and its samples are no cross-sections.
_ZIGZAG = 1.4
_MOST_SECTIONS = 64


def soma_of_cylinders(samples: Samples) -> Soma:
    """Frustums between the samples; or the balls swept along them, if they give no axis to be flat across."""
    points, radii, parents = samples.points, np.maximum(samples.radii, 0), samples.parents
    widest = int(radii.argmax())
    apart = norm(points - points[widest])
    if apart.max() < _ONE_PLACE * radii[widest]:
        return Soma(points[[widest]], radii[[widest]])
    chains = _chains(points, radii, parents)
    runs = [run for chain in chains for run in _straight_runs(points, radii, chain)]
    if not _have_flat_ends(points, radii, runs):
        runs = chains if len(chains) == 1 and not _zigzags(points[chains[0]]) else []
    if runs and (parents < 0).sum() == 1 and len(runs) <= _MOST_SECTIONS:
        return _frustums(samples, runs)
    if (apart + radii).max() <= 1.02 * radii[widest]:
        return Soma(points[[widest]], radii[[widest]])
    return _swept_balls(samples)


def _chains(points: Array, radii: Array, parents: Array) -> list[Array]:
    """Rows from end or fork to end or fork, whichever sample is the root. Repeated samples count once."""
    child = np.flatnonzero(parents >= 0)
    gap = norm(points[child] - points[parents[child]]) + np.abs(radii[child] - radii[parents[child]])
    same = gap < 1e-3 * radii.max()
    label = components(len(points), child[same], parents[child[same]])
    kept = np.unique(label, return_index=True)[1][label]
    neighbours: dict[int, list[int]] = {}
    for a, b in zip(kept[child[~same]].tolist(), kept[parents[child[~same]]].tolist(), strict=True):
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    chains = []
    for start in (row for row, near in neighbours.items() if len(near) != 2):
        for onward in neighbours[start]:
            chain = [start, onward]
            while len(neighbours[chain[-1]]) == 2:
                chain.append(sum(neighbours[chain[-1]]) - chain[-2])
            if start < chain[-1]:
                # A sample with no radius in mid-chain would cut the body in two.
                chains.append(np.array([row for row in chain if radii[row] > 0 or row in (start, chain[-1])]))
    return chains


def _straight_runs(points: Array, radii: Array, chain: Array) -> list[Array]:
    """Cut a chain at its furthest sample from the chord, until each part is straight (Douglas and Peucker)."""
    runs, waiting = [], [chain]
    while waiting:
        run = waiting.pop()
        offsets = points[run] - points[run[0]]
        stray = point_to_segment(offsets, offsets[-1])
        if len(run) == 2 or stray.max() <= _STRAIGHT * min(radii[run].max(), norm(offsets[-1])):
            runs.append(run)
        else:
            cut = 1 + int(stray[1:-1].argmax())
            waiting += [run[: cut + 1], run[cut:]]
    return runs


def _zigzags(points: Array) -> bool:
    return bool(norm(np.diff(points, axis=0)).sum() >= _ZIGZAG * norm(points[-1] - points[0]))


def _joints(runs: list[Array]) -> tuple[Array, Array]:
    """The rows at which runs meet, and those at which one ends freely."""
    rows, counts = np.unique([run[[0, -1]] for run in runs], return_counts=True)
    return rows[counts > 1], rows[counts == 1]


def _have_flat_ends(points: Array, radii: Array, runs: list[Array]) -> bool:
    """Whether no free end lies within the ball that fills a joint."""
    if len(runs) < 2 or len(runs) > _MOST_SECTIONS:
        return len(runs) == 1 and not _zigzags(points[runs[0]])
    joints, ends = _joints(runs)
    return not len(joints) or bool(above_balls(points[ends], points[joints], radii[joints])[0].min() >= 0)


def _frustums(samples: Samples, runs: list[Array]) -> Soma:
    points, radii = samples.points, np.maximum(samples.radii, 0)
    joints, ends = _joints(runs)
    longest = max(runs, key=lambda run: norm(points[run[-1]] - points[run[0]]))
    chord = points[longest[-1]] - points[longest[0]]
    inner = np.setdiff1d(np.concatenate(runs), ends)
    # The grid must resolve a flat body's thickness, and a waist.
    scale = min(radii.max(), 4 * radii[inner].min(initial=np.inf))
    if len(runs) == 1:
        axis, across = unit(chord), perpendicular(chord)
        axes = np.array([axis, across, np.cross(axis, across)])
        rims = (points[longest, None] + radii[longest, None, None] * np.vstack([axes[1:], -axes[1:]])).reshape(-1, 3)
        grid = DistanceGrid.around(rims, 0, min(scale, float(norm(chord)) / 2), axes)
    else:
        grid = DistanceGrid.around(points, radii, scale)
    on_axis = np.vstack([points, *((points[run[0]] + points[run[-1]]) / 2 for run in runs)])
    nodes = np.vstack([on_axis, grid.nodes])
    heights = above_balls(nodes, points[joints], radii[joints])[0] if len(joints) else np.full(len(nodes), np.inf)
    for run in runs:
        heights = np.minimum(heights, _above_run(nodes, points[run], radii[run]))
    depths = -heights[: len(on_axis)]
    deep = depths > depths.max() / 2
    soma = Soma.of(grid.holding(heights[len(on_axis) :]), "cylinders", samples, (on_axis[deep], depths[deep]))
    return replace(soma, exact=_exact_size(points[longest], radii[longest])) if len(runs) == 1 else soma


def _sections(points: Array) -> tuple[Array, Array, Array]:
    """A run's axis, and how far along it and off it each sample lies."""
    axis = unit(points[-1] - points[0])
    along = (points - points[0]) @ axis
    off = points - points[0] - along[:, None] * axis
    return axis, np.clip(np.maximum.accumulate(along), 0, along[-1]), off


def _above_run(nodes: Array, points: Array, radii: Array) -> Array:
    """The height above parallel discs, one about each sample, and the frustums between them."""
    axis, along, off = _sections(points)
    offsets = nodes - points[0]
    x = offsets @ axis
    y = norm(offsets - x[:, None] * axis - np.column_stack([np.interp(x, along, column) for column in off.T]))
    rows = np.unique(np.linspace(0, len(radii) - 1, _MOST_SECTIONS).round().astype(np.int64))
    along, radii = along[rows], radii[rows]
    profile = np.column_stack([np.r_[0, along, along[-1]], np.r_[0, radii, 0]])
    inside = (x > 0) & (x < along[-1]) & (y < np.interp(x, along, radii))
    return np.where(inside, -1, 1) * distance_to_path(x, y, profile)


def _exact_size(points: Array, radii: Array) -> tuple[float, float]:
    length, r0, r1 = np.diff(_sections(points)[1]), radii[:-1], radii[1:]
    area = np.pi * (((r0 + r1) * np.hypot(length, r1 - r0)).sum() + radii[0] ** 2 + radii[-1] ** 2)
    return float(area), float(np.pi / 3 * (length * (r0 * r0 + r0 * r1 + r1 * r1)).sum())


def _swept_balls(samples: Samples) -> Soma:
    points, radii = samples.points, np.maximum(samples.radii, 0)
    grid = DistanceGrid.around(points, radii, radii.max())
    nodes = grid.nodes
    heights = above_balls(nodes, points, radii)[0]
    child = np.flatnonzero(samples.parents >= 0)
    lengths = norm(points[child] - points[samples.parents[child]])
    # Between samples that lie close together, the balls alone leave no gap.
    b = child[np.argsort(-lengths)[: min(_MOST_SECTIONS, int((lengths > grid.spacing).sum()))]]
    a = samples.parents[b]
    heights = np.minimum(heights, above_cones(nodes, points[a], points[b], radii[a], radii[b]))
    return Soma.of(grid.holding(heights), "balls", samples, (points, radii))
