"""Decide how each soma of a tracing was traced, and give it that shape."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, norm
from ..model import SOMA, Morphology
from .bodies import as_samples, group_contours, group_samples
from .cylinders import soma_of_cylinders
from .model import Samples, Soma
from .outlines import soma_of_outlines
from .rings import within

# Each one is evaluated by itself wherever a surface is needed. Smaller ones past this many are meshed as cable.
MAX_SOMATA = 200
# From its middle to its end, in its widest radii: a chain up to the first is a body if it is wider than a neurite,
# and up to the second if it is twice as wide. A longer one is cable, whatever its type code says.
_SHORT_CHAIN, _LONG_CHAIN = 3, 10


@dataclass(frozen=True, eq=False)
class TracedSoma:
    """The `rows` of a tracing that make one cell body, and its shape; None if they are no wider than cable."""

    rows: Array
    soma: Soma | None


def soma_groups(tracing: Morphology) -> list[Array]:
    """The rows of each body's soma samples, the widest body first."""
    rows = np.flatnonzero(tracing.types == SOMA)
    if not len(rows):
        return []
    if tracing.outlines:
        thin = 0.0
    else:
        neurites = tracing.radii[tracing.types != SOMA]
        thin = 2 * max(float(np.median(neurites)), 0) if len(neurites) else float(tracing.radii.min())
    groups = [rows[part] for part in group_samples(_samples(tracing, rows), thin)]
    return sorted(groups, key=lambda group: -reach_of(tracing, group))


def reach_of(tracing: Morphology, rows: Array) -> float:
    """How far the samples' balls reach from their centre."""
    points = tracing.points[rows]
    return float((norm(points - points.mean(axis=0)) + np.maximum(tracing.radii[rows], 0)).max())


def _samples(tracing: Morphology, rows: Array) -> Samples:
    return Samples(tracing.points[rows], tracing.radii[rows], within(tracing.parents, rows))


def three_point_ball(tracing: Morphology, rows: Array) -> tuple[int, float] | None:
    """The centre's row and the radius, if these are NeuroMorpho's centre and two samples one radius to either side."""
    if len(rows) != 3:
        return None
    points, radii, parents = _samples(tracing, rows)
    offset = norm(points - points.mean(axis=0))
    middle, reach = int(offset.argmin()), float(offset.max())
    if not offset[middle] < 0.1 * reach:
        return None
    if radii[middle] <= 0.1 * reach:
        return (int(rows[middle]), reach) if radii.max() <= 1.1 * reach else None
    # Linked from one end to the other, the same three samples are a cylinder to NEURON and MorphIO.
    is_chain = parents[middle] >= 0 and middle in parents
    is_ball = abs(reach / radii[middle] - 1) <= 0.1 and not is_chain
    return (int(rows[middle]), float(radii[middle])) if is_ball else None


def three_point_soma(tracing: Morphology, rows: Array) -> Soma | None:
    if not (ball := three_point_ball(tracing, rows)):
        return None
    return Soma(tracing.points[[ball[0]]], np.array([ball[1]]), "three_point", samples=_samples(tracing, rows))


def with_three_point_balls(tracing: Morphology, balls: list[tuple[Array, int, float]]) -> Morphology:
    """Make each ball's three rows say its radius again, after scaling or a repair has changed that."""
    points, radii = tracing.points.copy(), tracing.radii.copy()
    for rows, centre, radius in balls:
        offsets = points[rows] - points[centre]
        radii[rows], stretch = radius, radius / norm(offsets).max()
        if abs(stretch - 1) > 0.05:
            points[rows] = points[centre] + offsets * stretch
    return replace(tracing, points=points, radii=radii) if balls else tracing


def read_somata(tracing: Morphology, groups: list[Array], any_width: bool = False) -> list[TracedSoma]:
    """Each group's shape, the largest first. With `any_width`, one that is no wider than its neurites counts too."""
    contours = _contours_of(tracing, groups)
    label = np.full(len(tracing), -1)
    for number, rows in enumerate(groups):
        label[rows] = number
    child = np.flatnonzero((tracing.parents >= 0) & (label != label[tracing.parents]))
    thinnest = np.full(len(groups) + 1, np.inf)
    np.minimum.at(thinnest, label[child], tracing.radii[tracing.parents[child]])
    np.minimum.at(thinnest, label[tracing.parents[child]], tracing.radii[child])
    stems = np.where(np.isfinite(thinnest) & (not any_width), thinnest, 0)
    found = [
        TracedSoma(rows, _shape(tracing, rows, contours.get(number), stems[number]) if number < MAX_SOMATA else None)
        for number, rows in enumerate(groups)
    ]
    return sorted(found, key=lambda body: -body.soma.volume if body.soma else 0)


def _contours_of(tracing: Morphology, groups: list[Array]) -> dict[int, list[Array]]:
    """The outlines of each group that has some: those of the body that its sample stands in the middle of."""
    contours: dict[int, list[Array]] = {}
    if tracing.outlines and groups:
        centres = np.array([tracing.points[rows].mean(axis=0) for rows in groups])
        for body in group_contours([outline for outline in tracing.outlines if len(outline)]):
            contours.setdefault(int(norm(centres - np.vstack(body).mean(axis=0)).argmin()), []).extend(body)
    return contours


def _shape(tracing: Morphology, rows: Array, contours: list[Array] | None, stem: float) -> Soma | None:
    samples = _samples(tracing, rows)
    if contours and (soma := soma_of_outlines(as_samples(contours))):
        return soma
    if soma := three_point_soma(tracing, rows):
        return soma if soma.radii[0] > stem else None
    if len(rows) >= 3 and (soma := soma_of_outlines(samples)):
        return soma
    widest = samples.radii.max()
    length = norm(samples.points - samples.points.mean(axis=0)).max()
    if widest <= stem or length > widest * (_LONG_CHAIN if widest >= 2 * stem else _SHORT_CHAIN):
        return None
    return soma_of_cylinders(samples)
