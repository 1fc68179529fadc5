"""Read the cell body, however it was traced, as a union of balls."""

import numpy as np

from ..arrays import Array, components, dot, expand, norm
from .model import SOMA, Morphology
from .skeleton import Soma
from .tree import child_counts

_MOST_BALLS = 48
_MOST_OUTLINE_POINTS = 600


def find_soma(tracing: Morphology) -> tuple[Array, Soma | None]:
    """The samples of the main cell body, and its shape. There is no shape if they are no thicker than a neurite."""
    members = _main_body(tracing)
    if not members.any():
        return members, None
    points, radii = tracing.points[members], tracing.radii[members]
    outlines = [outline for outline in tracing.outlines if len(outline) >= 3]
    if not outlines and _is_outline(tracing, members):
        outlines = _split_by_plane(points)
    soma = _fill_outlines(outlines) if outlines else None
    if soma and not tracing.outlines and soma.radii[0] < 1.5 * radii.max():
        soma, outlines = None, []
    # A chain much longer than it is wide is cable, whatever its type code says.
    if soma is None and radii.max() > 0 and norm(points - points.mean(axis=0)).max() <= 3 * radii.max():
        soma = _ball_of_three(points, radii) or _balls_along(tracing, members)
    stems = (tracing.parents >= 0) & (members != members[tracing.parents])
    stem_radii = tracing.radii[np.where(members, tracing.parents, np.arange(len(members)))[stems]]
    if soma and not outlines and len(stem_radii) and soma.radii[0] <= stem_radii.min():
        soma = None
    return members, soma


def _main_body(tracing: Morphology) -> Array:
    """The widest connected group of soma samples, and the groups that lie against it."""
    is_soma = tracing.types == SOMA
    rows = np.flatnonzero(is_soma)
    if not len(rows):
        return is_soma
    child = rows[(tracing.parents[rows] >= 0) & is_soma[tracing.parents[rows]]]
    group = np.unique(components(len(is_soma), child, tracing.parents[child])[rows], return_inverse=True)[1]
    points, count = tracing.points[rows], np.bincount(group)
    centres = np.column_stack([np.bincount(group, column) for column in points.T]) / count[:, None]
    reach = np.zeros(len(count))
    np.maximum.at(reach, group, norm(points - centres[group]) + np.maximum(tracing.radii[rows], 0))
    main = reach.argmax()
    members = np.zeros_like(is_soma)
    members[rows] = (norm(centres - centres[main]) <= reach + reach[main])[group]
    return members


def _is_outline(tracing: Morphology, members: Array) -> bool:
    """Thin samples, hardly branching, that go all the way round their centre."""
    offsets = tracing.points[members] - tracing.points[members].mean(axis=0)
    reach = norm(offsets)
    forks = (child_counts(np.where(members, tracing.parents, -1))[members] > 1).sum()
    if len(reach) < 4 or forks > 2 + len(reach) // 50 or tracing.radii[members].max() > 0.5 * np.median(reach):
        return False
    x, y = np.linalg.svd(offsets, full_matrices=False)[2][:2] @ offsets.T
    angles = np.sort(np.arctan2(y, x))
    return bool(y.std() > 0.1 * x.std() and np.diff(angles, append=angles[0] + 2 * np.pi).max() < 2.4)


def _split_by_plane(points: Array) -> list[Array]:
    """SWC lists a stack of outlines as one run of samples, a focal plane after another."""
    parts = np.split(points, np.flatnonzero(np.diff(points[:, 2])) + 1)
    stack = [part for part in parts if len(part) >= 4]
    return stack if len(stack) > 1 and sum(map(len, stack)) > 0.8 * len(points) else [points]


def _fill_outlines(outlines: list[Array]) -> Soma | None:
    """Inscribed balls. One outline gives a pillow with that silhouette; a stack also bounds its height."""
    filled = [found for outline in outlines if (found := _inscribe(outline)) is not None]
    if not filled:
        return None
    centres, radii = (np.concatenate([found[part] for found in filled]) for part in (0, 1))
    up = filled[0][2]
    heights = np.array([found[0].mean(axis=0) @ up for found in filled])
    if len(filled) > 2 and np.ptp(heights) > 0.5 * radii.max():
        margin = np.ptp(heights) / (len(heights) - 1) / 2
        for _, _, _, rim in filled:
            radii = np.minimum(radii, _distance_to_points(centres, rim))
        radii = np.minimum(radii, np.minimum(centres @ up - heights.min(), heights.max() - centres @ up) + margin)
    return _few_balls(centres, radii)


def _inscribe(outline: Array) -> tuple[Array, Array, Array, Array] | None:
    """Grid points inside the outline with their distances to it, its plane's normal, and points along it."""
    outline = outline[:: len(outline) // _MOST_OUTLINE_POINTS + 1]
    centre = outline.mean(axis=0)
    axes = np.linalg.svd(outline - centre, full_matrices=False)[2]
    start = (outline - centre) @ axes[:2].T
    side = np.roll(start, -1, axis=0) - start
    x, y = np.meshgrid(*np.linspace(start.min(axis=0), start.max(axis=0), 33).T)
    grid = np.column_stack([x.ravel(), y.ravel()])
    offset = grid[:, None] - start
    after = offset - side
    turn = np.arctan2(offset[..., 0] * after[..., 1] - offset[..., 1] * after[..., 0], dot(offset, after))
    share = np.clip(dot(offset, side) / np.maximum(dot(side, side), 1e-300), 0, 1)
    depth = norm(offset - share[..., None] * side).min(axis=1)
    inside = (np.abs(turn.sum(axis=1)) > np.pi) & (depth > 0.01 * np.ptp(start[:, 0]))
    if not inside.any():
        return None
    rim = (start + np.linspace(0, 1, 4, endpoint=False)[:, None, None] * side).reshape(-1, 2)
    return centre + grid[inside] @ axes[:2], depth[inside], axes[2], centre + rim[:: len(rim) // 200 + 1] @ axes[:2]


def _distance_to_points(points: Array, targets: Array) -> Array:
    points, targets = points - targets[0], targets - targets[0]
    return np.sqrt(np.maximum(dot(points, points) + (dot(targets, targets) - 2 * points @ targets.T).min(axis=1), 0))


def _ball_of_three(points: Array, radii: Array) -> Soma | None:
    """NeuroMorpho's convention: a centre, and two samples one radius to either side."""
    if len(points) != 3:
        return None
    reach = norm(points - points.mean(axis=0))
    middle = reach.argmin()
    if radii[middle] > 0 and reach[middle] < 0.1 * radii[middle] and reach.max() < 1.1 * radii[middle]:
        return Soma(points[[middle]], radii[[middle]])
    return None


def _balls_along(tracing: Morphology, members: Array) -> Soma:
    rows = np.flatnonzero(members)
    above = np.where((tracing.parents[rows] >= 0) & members[tracing.parents[rows]], tracing.parents[rows], rows)
    points, radii = tracing.points, np.maximum(tracing.radii, 0)
    steps = np.ceil(8 * norm(points[rows] - points[above]) / radii[rows].max()).astype(np.int64) + 1
    segment, rank = expand(steps)
    share, a, b = rank / steps[segment], rows[segment], above[segment]
    return _few_balls(points[a] + share[:, None] * (points[b] - points[a]), radii[a] + share * (radii[b] - radii[a]))


def _few_balls(centres: Array, radii: Array) -> Soma:
    """Start from the largest, and add whichever sticks out most until the rest are covered."""
    chosen = [int(radii.argmax())]
    sticks_out = np.where(radii > 0.15 * radii.max(), np.inf, 0)
    while len(chosen) < _MOST_BALLS:
        sticks_out = np.minimum(sticks_out, norm(centres - centres[chosen[-1]]) + radii - radii[chosen[-1]])
        if sticks_out.max() < 0.04 * radii.max():
            break
        chosen.append(int(sticks_out.argmax()))
    return Soma(centres[chosen], radii[chosen])
