"""Precondition a cleaned skeleton: even spacing, gentle tapers and bends, and branches that keep apart."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, norm
from ..errors import LimitError
from ..options import TracingOptions
from ..progress import Steps, within
from ..words import counted
from .model import Repair
from .resample import fill_necks, limit_taper, resample, subdivide
from .sections import cable_in_radii, cable_lengths, stretches, widened
from .skeleton import Skeleton
from .tree import child_counts
from .untangle import Untangled, untangle

MAX_CABLE_IN_RADII = 8_000_000
_STEEPEST_TAPER, _SHARPEST_NECK = 0.57, 0.55
# Branches may move this many radii to part, or the lesser figure where too much of the cell would leave its tracing.
_FURTHEST_MOVE, _CAUTIOUS_MOVE = 3.0, 0.85
_ASTRAY, _MOST_CABLE_ASTRAY, _MOST_TIPS_ASTRAY = 0.9, 0.055, 0.10
_ATTEMPTS = 4


def condition(skeleton: Skeleton, options: TracingOptions, flare: float = 0.0) -> Steps[Skeleton]:
    """Nodes come out about a radius apart. Neurites leave the soma at least `flare` of its radius thick."""
    refuse_endless_cable(skeleton)
    skeleton = subdivide(skeleton)
    if skeleton.soma and flare:
        skeleton = replace(
            skeleton, radii=np.maximum(skeleton.radii, (skeleton.parents == 0) * flare * skeleton.radii[0])
        )
    eased = limit_taper(skeleton, _STEEPEST_TAPER)
    thickened = int((eased.radii > 1.1 * skeleton.radii).sum())
    message = f"thickened the thin side of sudden changes of radius, at {counted(thickened, 'point')}"
    eased = resample(eased.reporting(Repair("tapers_eased", thickened, message)))[0]
    start = resample(fill_necks(eased, _SHARPEST_NECK))[0]

    fused, limit = np.full(len(start), options.contacts == "fuse"), _FURTHEST_MOVE
    # Cable that is moved out of the soma leaves no gap in the mesh where it was traced.
    exposed = start.soma.nearest(start.points)[0] > 2 * start.radii if start.soma else True
    for attempt in range(_ATTEMPTS):
        result = yield from within(untangle(start, fused, limit), 1 - 0.5**attempt, 1 - 0.5 ** (attempt + 1))
        moved = _displacement(start, result)
        strays = limit > _CAUTIOUS_MOVE and _strays_too_far(start, moved * exposed)
        if not strays and not result.stuck.any():
            break
        # What cannot be parted, or only at too great a cost, is better left where it was traced.
        hopeless = np.isin(np.arange(len(start)), result.source[result.stuck])
        if strays and attempt < _ATTEMPTS - 2:
            hopeless |= _costliest_moves(start, moved * exposed)
        elif strays:
            limit = _CAUTIOUS_MOVE
        fused |= widened(start, hopeless, 2)
    # Rounding off a bend shortens the cable, and so steepens any taper on it.
    return limit_taper(result.skeleton, 1.15 * _STEEPEST_TAPER).reporting(*_moves(start, moved, result.pushed))


def refuse_endless_cable(skeleton: Skeleton) -> None:
    cable = cable_in_radii(skeleton)
    if cable.sum() > MAX_CABLE_IN_RADII:
        worst = skeleton.traced.ids[skeleton.segment[cable.argmax()]]
        cause = (
            f"the cable is {cable.sum():.3g} times as long as its radius, past the limit of {MAX_CABLE_IN_RADII:,}; "
            f"check the units and sample {worst}, or thicken it with --min-radius"
        )
        raise LimitError(skeleton.traced.source, cause)


def _displacement(start: Skeleton, result: Untangled) -> Array:
    """How far each node of `start` is from the cable as it now runs. Sliding along it is no move."""
    skeleton, order = result.skeleton, np.argsort(result.source, kind="stable")
    nearest = order[np.minimum(np.searchsorted(result.source[order], np.arange(len(start))), len(order) - 1)]
    moved = norm(skeleton.points[nearest] - start.points)
    rows = np.flatnonzero(moved > 0.05 * start.radii)
    for step in range(-2, 4):
        node = np.clip(nearest[rows] + step, 0, len(skeleton) - 1)
        tail = skeleton.points[np.where(skeleton.parents[node] < 0, node, skeleton.parents[node])]
        axis, offset = skeleton.points[node] - tail, start.points[rows] - tail
        share = np.clip(dot(offset, axis) / (dot(axis, axis) + 1e-300), 0, 1)
        moved[rows] = np.minimum(moved[rows], norm(offset - share[:, None] * axis))
    return moved


def _strays_too_far(start: Skeleton, moved: Array) -> bool:
    astray, lengths = moved > _ASTRAY * start.radii, cable_lengths(start)
    lost_tips = (moved > 1.9 * start.radii)[child_counts(start.parents) == 0]
    # A few lone crossings are always worth parting, however small the tracing.
    too_much_cable = lengths[astray].sum() > _MOST_CABLE_ASTRAY * lengths.sum() and astray.sum() > 12
    return bool(too_much_cable or lost_tips.sum() > max(_MOST_TIPS_ASTRAY * len(lost_tips), 1))


def _costliest_moves(start: Skeleton, moved: Array) -> Array:
    """The longest stretches that went astray, until the rest fit well within the budget."""
    astray, lengths = moved > _ASTRAY * start.radii, cable_lengths(start)
    stretch = stretches(start, astray)
    cost = np.bincount(stretch, lengths * astray)
    order = np.argsort(cost, kind="stable")
    return astray & np.isin(stretch, order[np.cumsum(cost[order]) > 0.7 * _MOST_CABLE_ASTRAY * lengths.sum()])


def _moves(start: Skeleton, moved: Array, pushed: Array) -> list[Repair]:
    in_radii, parted = moved / start.radii, widened(start, pushed, 3)
    repairs = []
    for kind, marked, text, noun in (
        ("bends_rounded", ~parted & (in_radii > 0.25), "rounded off {}", ("sharp bend",)),
        ("branches_moved", parted & (in_radii > 0.05), "moved {} clear of others", ("branch", "branches")),
    ):
        count = len(np.unique(stretches(start, marked)[marked]))
        distance, radii = float(moved[marked].max(initial=0)), float(in_radii[marked].max(initial=0))
        message = f"{text.format(counted(count, *noun))}, by at most {distance:.3g} ({radii:.2g} radii)"
        repairs.append(Repair(kind, count, message, {"max_distance": distance, "max_radii": radii}))
    return repairs
