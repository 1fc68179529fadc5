"""Prepare a cleaned skeleton for the Skin modifier, which folds at steps and corners."""

from dataclasses import replace

import numpy as np

from ..core.arrays import dot, norm, take
from ..core.morphology.condition import contact_repairs, moves_made, refuse_endless_cable, rules_for
from ..core.morphology.model import Repair
from ..core.morphology.resample import limit_taper, respace, subdivide
from ..core.morphology.sections import cable_lengths, section_ends, widened
from ..core.morphology.simplify import NOTABLE_SHORTENING
from ..core.morphology.skeleton import Skeleton
from ..core.morphology.untangle import untangle
from ..core.options import TracingOptions
from ..core.progress import Steps
from ..core.words import counted

# The most that the modifier's frames can follow: change of radius, and change of that, per unit of length.
_STEEPEST_TAPER, _SHARPEST_NECK = 0.57, 0.55
# A smaller factor on a radius goes unmentioned.
NOTABLE_THICKENING = 1.02
# The cosine of a turn that counts as a spike.
_SPIKE = -0.2


def conditioned(skeleton: Skeleton, options: TracingOptions) -> Steps[Skeleton]:
    """Even spacing, gentle tapers and bends, and parted branches."""
    refuse_endless_cable(skeleton)
    skeleton = subdivide(skeleton)
    eased = _thickened(skeleton, limit_taper(skeleton, _STEEPEST_TAPER), "tapers_eased", "the thin side of steps")
    eased = _resample(eased)
    start = _resample(_thickened(eased, _fill_necks(eased, _SHARPEST_NECK), "necks_filled", "necks"))
    result = yield from untangle(start, replace(rules_for(options), round_bends=True))
    rounded = _resample(replace(start, points=result.points))
    parted = widened(start, result.pushed, 3)
    lost = float(cable_lengths(skeleton).sum() - cable_lengths(start).sum())
    lost += float((start.lengths - replace(start, points=result.points).lengths)[~parted].sum())
    bends = moves_made("bends_rounded", "rounded off {}", ("sharp bend",), start, result.points, ~parted)
    bends = Repair(
        bends.kind,
        bends.count or int(lost > NOTABLE_SHORTENING * cable_lengths(skeleton).sum()),
        f"{bends.message}; with resampling, that shortened the cable by {lost:.3g}",
        bends.details | {"length_lost": lost},
    )
    # Rounding off a bend shortens the cable, and so steepens any taper on it.
    return limit_taper(rounded, 1.15 * _STEEPEST_TAPER).reporting(bends, *contact_repairs(start, result, options))


def _thickened(before: Skeleton, after: Skeleton, kind: str, what: str) -> Skeleton:
    factor = after.radii / before.radii
    count, most = int((factor > NOTABLE_THICKENING).sum()), float(factor.max())
    message = f"thickened {what} at {counted(count, 'point')}, by a factor of at most {most:.3g}"
    return after.reporting(Repair(kind, count, message, {"max_factor": most}))


def _resample(skeleton: Skeleton) -> Skeleton:
    """Space each section's nodes evenly, about a radius apart.

    The tip of a spike stays a node, or each pass would shave some of it off.
    """
    kept, step = section_ends(skeleton), skeleton.points - take(skeleton.points, skeleton.parents)
    length = norm(step)
    long_legs = np.minimum(length[:-1], length[1:]) > 0.6 * skeleton.radii[:-1]
    kept[:-1] |= long_legs & (dot(step[:-1], step[1:]) < _SPIKE * length[:-1] * length[1:])
    return respace(skeleton, kept, 0.5)


def _fill_necks(skeleton: Skeleton, kink: float) -> Skeleton:
    """Round off the hollow corners of a resampled profile, where the two steepest rises add up to over `kink`."""
    radii, count = skeleton.radii.copy(), len(skeleton)
    child = np.flatnonzero(skeleton.parents >= (1 if skeleton.soma else 0))
    node, other = np.r_[child, skeleton.parents[child]], np.r_[skeleton.parents[child], child]
    length = np.tile(skeleton.lengths[child], 2) + 1e-300
    for _ in range(4):
        rise = (radii[other] - radii[node]) / length
        steepest, which, excess = np.full(count, -np.inf), np.zeros(count, np.int64), np.zeros(count)
        np.maximum.at(steepest, node, rise)
        rows = np.flatnonzero(rise == steepest[node])
        which[node[rows]] = rows
        rows = np.flatnonzero((rise + steepest[node] > kink) & (which[node] != np.arange(len(node))))
        best = which[node[rows]]
        np.maximum.at(excess, node[rows], (rise[rows] + rise[best] - kink) / (1 / length[rows] + 1 / length[best]))
        radii += excess
    return replace(skeleton, radii=radii)
