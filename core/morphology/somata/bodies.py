"""Sort soma samples, or soma contours, into cell bodies."""

import numpy as np

from ...arrays import Array, components, dot, groups, norm
from ...geometry.boxes import all_pairs, overlapping_boxes
from .grid import principal_axes
from .model import Samples
from .rings import closes, goes_round, lines_of, within

# The parts of one outline lie within this many times the sum of their reaches, which allows for gaps between them.
_PARTS_APART = 1.3
# Past this many linked groups, the soma's code marks something else, and each group stands by itself.
_MOST_GROUPS = 5000


def as_samples(contours: list[Array]) -> Samples:
    """Each contour, of rows that begin x, y, z, as a line of samples with no radius."""
    points = np.vstack([contour[:, :3] for contour in contours])
    parents = np.arange(len(points)) - 1
    parents[np.cumsum([0, *map(len, contours)])[:-1]] = -1
    return Samples(points, np.zeros(len(points)), parents)


def group_contours(contours: list[Array]) -> list[list[Array]]:
    """Contours by cell body. Each has rows of x, y, z and, optionally, a diameter."""
    if not contours:
        return []
    radii = np.concatenate([part[:, 3] / 2 if part.shape[1] > 3 else np.zeros(len(part)) for part in contours])
    contour = np.repeat(np.arange(len(contours)), list(map(len, contours)))
    bodies = group_samples(as_samples(contours)._replace(radii=radii))
    return [[contours[index] for index in np.unique(contour[rows])] for rows in bodies]


def group_samples(samples: Samples, thin: float = 0.0) -> list[Array]:
    """The rows of each body. A lone sample no wider than `thin` may be a point of an outline."""
    child = np.flatnonzero(samples.parents >= 0)
    label = components(len(samples.points), child, samples.parents[child])
    linked = list(groups(label).values())
    if not 1 < len(linked) <= _MOST_GROUPS:
        return linked
    measured = [_measure(samples, rows, thin) for rows in linked]
    centres, normals, reach, size, whole = map(np.array, zip(*measured, strict=True))
    margin = _PARTS_APART * reach[:, None]
    a, b = all_pairs(overlapping_boxes(centres - margin, centres + margin))
    offset = centres[a] - centres[b]
    normal = normals[np.where(size[a] > size[b], a, b)]
    # Two whole outlines or balls are one body only if one lies over the other. Side by side, they are two cells.
    over = norm(offset - dot(offset, normal)[:, None] * normal) <= 1.05 * np.maximum(size[a], size[b])
    one = (norm(offset) <= _PARTS_APART * (reach[a] + reach[b])) & (over | ~whole[a] | ~whole[b])
    body = components(len(linked), a[one], b[one])
    # Parts too short to reach each other may still go round one centre, at about one distance from it.
    loose = ~np.isin(body, body[whole])
    points = samples.points[loose[label]]
    if len(points) >= 6 and goes_round(points):
        distance = norm(points - points.mean(axis=0))
        apart = norm(centres[loose] - points.mean(axis=0))
        if distance.min() > 0.3 * distance.max() and not _go_round_alone(samples, body[label], body[loose], apart):
            body[loose] = body[loose][0]
    return list(groups(body[label]).values())


def _go_round_alone(samples: Samples, body: Array, loose: Array, apart: Array) -> bool:
    """Whether one of the `loose` bodies is an open outline by itself, far from the centre that they all share."""
    for label, distance in zip(loose, apart, strict=True):
        points = samples.points[body == label]
        if len(points) >= 6 and goes_round(points) and distance > 2 * norm(points - points.mean(axis=0)).mean():
            return True
    return False


def _measure(samples: Samples, rows: Array, thin: float) -> tuple[Array, Array, float, float, bool]:
    """A linked group's centre, normal if it is a ring, greatest and typical reach, and whether it is a whole body."""
    points, radii = samples.points[rows], np.maximum(samples.radii[rows], 0)
    centre, widest = points.mean(axis=0), float(radii.max())
    distance = norm(points - centre)
    reach, size = float((distance + radii).max()), float(np.median(distance))
    if len(rows) == 1 or widest > 0.5 * size:
        return centre, np.zeros(3), reach, reach, widest > thin
    lines = lines_of(within(samples.parents, rows))
    axes = principal_axes(points)
    _, width, thickness = np.ptp(points @ axes.T, axis=0)
    whole = closes(points[lines[0]]) if len(lines) == 1 else goes_round(points)
    return centre, axes[2] * (thickness < width / 2), reach, size, whole
