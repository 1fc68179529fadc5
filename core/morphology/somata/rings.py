"""Find the closed outlines among thin soma samples, from where they lie rather than how they are listed."""

import numpy as np

from ...arrays import Array, components, dot, groups, lookup, norm, unit
from ..tree import child_counts, section_order
from .grid import principal_axes

# A line closes on itself if its ends are nearer than this share of its length; half a circle has 0.64.
_CLOSES = 0.3
# Seen from their centre, samples that go round it leave no wider gap, in radians.
_WIDEST_GAP = 2.4
# How far apart the samples of one plane may lie in height, over the body's size: first for exact planes, then rough.
_PLANE_TOLERANCES = (0.003, 0.04)
_MOST_PARTS = 64


def goes_round(points: Array) -> bool:
    """Whether the points surround their centre in their plane, as an outline does even if a part is missing."""
    x, y = principal_axes(points)[:2] @ (points - points.mean(axis=0)).T
    angles = np.sort(np.arctan2(y, x))
    return bool(y.std() > 0.1 * x.std() and np.diff(angles, append=angles[0] + 2 * np.pi).max() < _WIDEST_GAP)


def closes(line: Array) -> bool:
    """Whether a line of points comes back to its start."""
    sides = norm(np.diff(line, axis=0))
    return len(line) >= 4 and bool(norm(line[-1] - line[0]) <= max(_CLOSES * sides.sum(), 1.5 * np.median(sides)))


def lines_of(parents: Array) -> list[Array]:
    """The rows of each unbranched line. A line runs on through a root that has two children."""
    degree = child_counts(parents) + (parents >= 0)
    above = np.where((parents >= 0) & (degree[parents] <= 2), parents, -1)
    order = section_order(above)
    label = components(len(above), np.flatnonzero(above >= 0), above[above >= 0])
    lines = []
    for rows in (order[own] for own in groups(label[order]).values()):
        arms = np.flatnonzero(above[rows] == rows[0])
        lines.append(np.r_[rows[: arms[1] - 1 : -1], rows[: arms[1]]] if len(arms) == 2 else rows)
    return lines


def within(parents: Array, rows: Array) -> Array:
    """The parents of `rows` among themselves, in their new numbering; -1 where the parent is not one of them."""
    order = np.argsort(rows)
    return np.append(order, -1)[lookup(rows[order], parents[rows])]


def outlines_in_plane(points: Array, parents: Array) -> list[Array]:
    """Closed outlines through the points. Parts are joined end to end, or else the points are taken round in turn."""
    lines = [points[rows] for rows in lines_of(parents)]
    whole = [line for line in lines if closes(line)]
    if len(whole) > 1 and sum(map(len, whole)) > 0.8 * len(points):
        return whole
    x, y = principal_axes(points)[:2] @ (points - points.mean(axis=0)).T
    tours = [_joined(lines)] if len(lines) <= _MOST_PARTS else []
    tours.append(points[np.argsort(np.arctan2(y, x))])
    return [min(tours, key=perimeter)]


def perimeter(ring: Array) -> float:
    return float(_sides(ring).sum())


def _sides(ring: Array) -> Array:
    return norm(np.roll(ring, -1, axis=0) - ring)


def _joined(lines: list[Array]) -> Array:
    lines = sorted(lines, key=len)
    tour = lines.pop()
    while lines:
        gaps = norm(np.array([line[[0, -1]] for line in lines])[:, :, None] - tour[[-1, 0]])
        line, by_its_end, at_the_start = np.unravel_index(gaps.argmin(), gaps.shape)
        tour = np.vstack([tour[:: -1 if at_the_start else 1], lines.pop(line)[:: -1 if by_its_end else 1]])
    return tour


def stack_of(points: Array, parents: Array) -> tuple[Array, list[list[Array]]] | None:
    """If the points are outlines in parallel planes: the planes' normal, and each one's outlines, from the lowest."""
    size = float(norm(points - points.mean(axis=0)).mean())
    cuts = []
    for normal in [*_likely_normals(points, parents), *np.eye(3)[::-1]]:
        heights = points @ normal
        order = np.argsort(heights, kind="stable")
        for tolerance in _PLANE_TOLERANCES:
            starts = np.flatnonzero(np.diff(heights[order]) > tolerance * size) + 1
            if 1 <= len(starts) < len(points) / 3:
                cuts.append((normal, np.split(order, starts)))
    # Evenly spaced samples also line up across the true planes, but in more and emptier ones.
    for normal, planes in sorted(cuts, key=lambda cut: len(cut[1])):
        spacing = np.median(np.diff([points[rows].mean(axis=0) @ normal for rows in planes]))
        planes = [rows for rows in planes if len(rows) >= 3 and np.ptp(points[rows] @ normal) < spacing / 2]
        found = [outlines_in_plane(points[rows], within(parents, rows)) for rows in planes]
        # One outline that was traced at several depths of focus has arcs in its planes, not rings.
        rings = [outlines for outlines in found if _is_ring(outlines[0])]
        if len(rings) >= 2 and sum(len(ring) for outlines in rings for ring in outlines) > 0.6 * len(points):
            return normal, [outlines for outlines in found if goes_round(outlines[0])]
    return None


def _is_ring(tour: Array) -> bool:
    sides = _sides(tour)
    return goes_round(tour) and bool(sides.max() <= max(_CLOSES * sides.sum(), 1.5 * np.median(sides)))


def _likely_normals(points: Array, parents: Array) -> list[Array]:
    """The direction that most links are at right angles to, and that which most nearest neighbours are."""
    child, some = np.flatnonzero(parents >= 0), points[:: len(points) // 100 + 1]
    apart = norm(some[:, None] - points)
    nearest = np.where(apart > 0, apart, np.inf).argmin(axis=1)
    normals = []
    for steps in (unit(points[child] - points[parents[child]]), unit(points[nearest] - some)):
        weights = np.ones(len(steps))
        # Reweighting discounts the few steps that go from one plane to the next.
        for _ in range(12):
            normal = np.linalg.eigh((steps.T * weights) @ steps)[1][:, 0]
            weights = 1 / (1e-4 + dot(steps, normal) ** 2)
        normals.append(normal)
    return normals
