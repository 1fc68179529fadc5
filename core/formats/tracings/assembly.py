"""Assemble a cell from what ASC and HDF5 files hold: neurites, and the cell body apart from them."""

import numpy as np

from ...arrays import Array, norm
from ...errors import InputError, LimitError
from ...geometry.search import PointSearch
from ...morphology.model import SOMA, Morphology, Repair
from ...morphology.somata.bodies import group_contours
from ...morphology.tree import child_counts, roots_of
from ...words import counted

MAX_CONTOURS = 2_000
# As a neurite sample's parent: the nearest sample of a cell body, if there is one.
ON_SOMA = -2
# These formats cannot say that an axon leaves a dendrite. A tree that starts more than this many times the soma's
# reach away stays loose, since a stem to it would be a neurite that nobody traced.
_LOOSE = 5


def assemble(
    samples: Array, parents: Array, types: Array, firsts: Array, contours: list[Array], source: str
) -> Morphology:
    """`samples` and each of the soma's `contours` are rows of x, y, z and diameter. Soma samples come first.

    `firsts` are the rows at which the file starts a section.
    """
    if len(contours) > MAX_CONTOURS:
        raise LimitError(source, f"{len(contours):,} soma contours are more than the limit of {MAX_CONTOURS:,}")
    if not contours and not len(samples):
        raise InputError(source, "there is no cell body and no tree")
    stacks = sorted(_stacks(contours), key=lambda stack: -sum(_spread(contour) for contour in stack))
    somata = [_soma(stack) for stack in stacks]
    body = np.vstack([np.empty((0, 4)), *(balls for balls, _ in somata)])
    body_parents = np.arange(len(body)) - 1
    body_parents[np.cumsum([0, *(len(balls) for balls, _ in somata)])[:-1]] = -1
    stems = np.flatnonzero(parents == ON_SOMA)
    repairs = _only_children(parents, firsts, len(body) + 1)
    parents = np.where(parents < 0, -1, parents + len(body))
    if len(body):
        reach = np.concatenate(
            [np.full(len(soma[0]), _reach(stack)) for soma, stack in zip(somata, stacks, strict=True)]
        )
        starts = samples[stems, :3]
        nearest = PointSearch(body[:, :3], np.maximum(body[:, 3] / 2, 0)).nearest(starts)[0]
        loose = (norm(starts - body[nearest, :3]) > _LOOSE * reach[nearest]) & (reach[nearest] > 0)
        parents[stems] = np.where(loose, -1, nearest)
        if count := int(loose.sum()):
            message = f"did not tie {count} of the trees to the soma, as they start far from it; --join attaches them"
            repairs.append(Repair("distant_trees", count, message))
    if len(somata) > 1:
        message = f"found {len(somata)} cell bodies; each tree hangs from the nearest, and --cell chooses one by number"
        repairs.append(Repair("several_somata", len(somata), message))
    rows = np.vstack([body, samples])
    parents = np.r_[body_parents, parents]
    return Morphology(
        rows[:, :3],
        rows[:, 3] / 2,
        parents,
        np.r_[np.full(len(body), SOMA), types],
        outlines=[outline for _, outlines in somata for outline in outlines],
        source=source,
        repairs=tuple(repairs),
        cells=_cells(rows[:, :3], parents, len(body)) if len(somata) > 1 else None,
    )


def _cells(points: Array, parents: Array, soma_rows: int) -> dict[str, list[int]]:
    """A cell for each body, numbered from the largest. A loose tree goes with the cell that it starts nearest to."""
    tops, roots = roots_of(parents), np.flatnonzero(parents < 0)
    cells = {root: [root] for root in roots[roots < soma_rows].tolist()}
    tied, loose = np.flatnonzero(tops < soma_rows), roots[roots >= soma_rows]
    for root, nearest in zip(loose.tolist(), PointSearch(points[tied]).nearest(points[loose])[0], strict=True):
        cells[tops[tied[nearest]]].append(root)
    return {str(number): rows for number, rows in enumerate(cells.values(), 1)}


def _only_children(parents: Array, firsts: Array, first_id: int) -> list[Repair]:
    """Simulators count these as sections, though no fork shows them, so playing a report back needs their ids."""
    firsts = firsts[parents[firsts] >= 0]
    ids = (firsts[child_counts(parents)[parents[firsts]] == 1] + first_id).tolist()
    message = f"treated {counted(len(ids), 'section')} with no sibling as part of the one before"
    return [Repair("only_children", len(ids), message, {"ids": ids})] if ids else []


def _spread(contour: Array) -> float:
    return float(norm(contour[:, :3] - contour[:, :3].mean(axis=0)).mean())


def _reach(stack: list[Array]) -> float:
    rows = np.vstack(stack)
    return float((norm(rows[:, :3] - rows[:, :3].mean(axis=0)) + rows[:, 3] / 2).max())


def _stacks(contours: list[Array]) -> list[list[Array]]:
    stacks = group_contours(contours)
    # A stray click with the contour tool is not a cell body.
    return [stack for stack in stacks if max(map(len, stack)) >= 3] or stacks


def _soma(stack: list[Array]) -> tuple[Array, list[Array]]:
    """One body's soma samples and its outlines. A body converted from SWC is a chain of balls and has no outline."""
    outlines = [contour for contour in stack if len(contour) >= 3 and contour[:, 3].mean() < _spread(contour)]
    if not outlines:
        return np.vstack(stack), []
    points = np.vstack(outlines)[:, :3]
    centre = points.mean(axis=0)
    return np.r_[centre, 2 * norm(points - centre).mean()][None], [outline[:, :3] for outline in outlines]
