"""Sholl analysis: how often the neurites cross each of a set of spheres around the soma."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, groups, norm
from ..errors import OptionError
from ..options import Options, option
from ..rounding import round_below
from .measures import in_body, outward_parents, type_name
from .model import SOMA, Morphology
from .tree import roots_of, segment_lengths

MAX_SPHERES = 10_000
# The default step is the round number that gives at least this many, as 10 µm does on a cell that reaches 300.
_LEAST_SPHERES = 30
# A chain of soma samples is an outline if it ends within this share of its length from its start.
_OUTLINE_GAP = 0.25


@dataclass(frozen=True, kw_only=True)
class ShollOptions(Options):
    sholl_step: float | None = option(
        "float",
        None,
        "The distance between Sholl spheres, after scaling; a round number if unset",
        low=1e-30,
        high=1e30,
    )


def sholl(cell: Morphology, scale: tuple[float, float, float] = (1, 1, 1), step: float | None = None) -> dict[str, Any]:
    """The `radii`, which are multiples of `step` about `center`, and the crossings in `total` and for each of `types`.

    A segment crosses a sphere if its ends lie on either side. As in NeuroM, the step from the soma to a neurite's first
    sample is no cable. A sample that lies exactly on a sphere is one crossing, where NeuroM counts both its segments.
    """
    points, parents, body = cell.points * scale, outward_parents(cell), in_body(cell)
    center = _center(points, parents, body & (cell.types == SOMA))
    rows = np.flatnonzero(~body)
    distance = norm(points - center)
    reach = float(distance[rows].max(initial=0))
    step = step or (round_below(reach / _LEAST_SPHERES) if reach else 1.0)
    if reach / step > MAX_SPHERES:
        raise OptionError(
            f"sholl_step {step:g} is too small: the cell reaches {reach:.4g}, and the limit is {MAX_SPHERES:,} spheres"
        )
    radii = step * np.arange(1, int(np.ceil(reach / step)) + 1)

    # Each segment owns its far end but not its start, and a neurite's first sample owns itself.
    is_first = (parents[rows] < 0) | body[parents[rows]]
    end = distance[rows]
    start = np.where(is_first, end, distance[parents[rows]])
    outward = end > start
    low = np.where(outward, np.searchsorted(radii, start, "right"), np.searchsorted(radii, end, "left"))
    high = np.where(outward | is_first, np.searchsorted(radii, end, "right"), np.searchsorted(radii, start, "left"))

    def crossings(chosen: Array) -> list[int]:
        entered, left = (np.bincount(ends[chosen], minlength=len(radii) + 1) for ends in (low, high))
        return np.cumsum(entered - left)[:-1].tolist()

    return {
        "center": center.tolist(),
        "step": step,
        "radii": radii.tolist(),
        "total": crossings(np.arange(len(rows))),
        "types": {type_name(code): crossings(chosen) for code, chosen in groups(cell.types[rows]).items()},
    }


def _center(points: Array, parents: Array, body: Array) -> Array:
    """The soma's first sample, as in NeuroM, or the middle of its outline; with no soma, the largest tree's root."""
    tree = roots_of(parents)
    if not body.any():
        return points[np.bincount(tree).argmax()]
    own = body & (tree == tree[body.argmax()])
    first, last = points[own][[0, -1]]
    is_chain = np.array_equal(parents[own][1:], np.flatnonzero(own)[:-1])
    closes = norm(last - first) < _OUTLINE_GAP * segment_lengths(points, parents)[own].sum()
    is_outline = is_chain and own.sum() > 4 and closes
    return points[own].mean(axis=0) if is_outline else first
