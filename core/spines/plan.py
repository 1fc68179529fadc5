"""What spines a user asks for, checked against the skeleton before any surface is built."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm, unit
from ..errors import InputError, LimitError
from ..morphology.model import APICAL, AXON, BASAL, SOMA, Repair
from ..morphology.sections import cable_lengths, parent_radii
from ..morphology.skeleton import Skeleton
from ..morphology.tree import sum_from_root
from ..units import MICROMETRES, PLAUSIBLE_RADIUS, symbol
from ..words import counted
from .model import LARGEST, MAX_SPINES, THINNEST, Spines
from .options import SpineOptions
from .sizes import NECKED, THIN_NECK, drawn
from .sweep import neck_corners

# In µm of cable from the soma: no spine is generated before the first, and the density is full from the second.
BARE_UNTIL, FULL_FROM = 5.0, 20.0
# In µm. No cell's extent lies outside this range.
_PLAUSIBLE_EXTENT = (1.0, 100_000.0)
# Measured on straight dendrites: the share of the wall that necks, and of the shell round it that heads, can take up
# before a fifth of the spines find no room.
_NECKS_COVER, _HEADS_COVER = 0.07, 0.42
# A spine's faces, measured at 10 segments. Their number follows the square of the segments.
_FACES, _FACES_PER_NECK_DIAMETER, _FACES_IN_WALL = 225, 34, 40
_BYTES_PER_FACE = 290


@dataclass(frozen=True, eq=False)
class SpinePlan:
    """`origin` is "generated", "traced" or "table". Generated spines have no places yet."""

    origin: str
    spines: Spines
    options: SpineOptions
    repairs: tuple[Repair, ...] = ()


def require_micrometres(skeleton: Skeleton) -> None:
    traced = skeleton.traced
    neurites = skeleton.radii[skeleton.types != SOMA]
    radius = float(np.median(neurites)) if len(neurites) else 1.0
    extent = float(norm(np.ptp(skeleton.points, axis=0)) + 2 * skeleton.radii.max())
    if traced.unit not in (None, "um"):
        cause = f"this tracing is in {symbol(traced.unit)}; multiply --scale by {MICROMETRES[traced.unit]:g}"
    elif not PLAUSIBLE_RADIUS[0] <= radius <= PLAUSIBLE_RADIUS[1]:
        cause = f"this tracing's typical radius of {radius:.3g} cannot be; convert it with --scale"
    elif not _PLAUSIBLE_EXTENT[0] <= extent <= _PLAUSIBLE_EXTENT[1]:
        cause = f"this tracing's extent of {extent:.3g} cannot be; convert it with --scale"
    else:
        return
    raise InputError(traced.source, f"spines are sized in micrometres, and {cause}")


def dendrite_types(skeleton: Skeleton) -> Array:
    """The types that take generated spines. A cell that names no dendrite has them on all but its soma and axon."""
    types = np.unique(skeleton.types)
    named = np.intersect1d(types, (BASAL, APICAL))
    return named if len(named) else np.setdiff1d(types, (SOMA, AXON))


def spiny_cable(skeleton: Skeleton) -> tuple[Array, Array]:
    """For each node's segment, the spiny length from the soma to either end. Cable near the soma counts for less."""
    lengths = cable_lengths(skeleton)
    far = sum_from_root(skeleton.parents, lengths)
    near: Array = far - lengths * np.isin(skeleton.types, dendrite_types(skeleton))
    if skeleton.soma is None:
        return near, far
    # A loose tree is far from the soma, wherever its own root is.
    loose = sum_from_root(skeleton.parents, (np.arange(len(skeleton)) == 0).astype(np.int64)) == 0
    return _ramped(near + FULL_FROM * loose), _ramped(far + FULL_FROM * loose)


def _ramped(distance: Array) -> Array:
    rising = np.clip(distance, BARE_UNTIL, FULL_FROM) - BARE_UNTIL
    return rising**2 / (2 * (FULL_FROM - BARE_UNTIL)) + np.maximum(distance - FULL_FROM, 0)


def unramped(spiny: Array) -> Array:
    """The path distance at which so much spiny length has gone by."""
    ramp = FULL_FROM - BARE_UNTIL
    return BARE_UNTIL + np.sqrt(2 * ramp * np.minimum(spiny, ramp / 2)) + np.maximum(spiny - ramp / 2, 0)


def generated_plan(skeleton: Skeleton, options: SpineOptions) -> SpinePlan:
    near, far = spiny_cable(skeleton)
    density, length, source = options.spine_density or 0, float((far - near).sum()), skeleton.traced.source
    if length and density > (most := float(_capacity(skeleton, options) @ (far - near)) / length):
        cause = f"{density:g} spines on each µm cannot fit; these dendrites have room for about {most:.2g}"
        raise LimitError(source, f"{cause}, or for more with a smaller --spine-scale")
    require_few_enough(round(density * length), source)
    random = np.random.default_rng([options.seed, 0])
    return SpinePlan(
        "generated", drawn(round(density * length), options.spine_mix, options.spine_scale, random), options
    )


def traced_plan(skeleton: Skeleton, options: SpineOptions) -> SpinePlan:
    """A mark gives only the head. Each spine starts on its dendrite's axis, with a neck in the published proportion."""
    marks = skeleton.traced.spines
    require_few_enough(len(marks), skeleton.traced.source)
    head, start = np.clip(marks.diameters, THINNEST, LARGEST), skeleton.traced.points[marks.samples]
    direction = np.where((marks.heads == start).all(axis=1, keepdims=True), (0, 0, 1), unit(marks.heads - start))
    sizes = np.clip(THIN_NECK, NECKED * head, head), norm(marks.heads - start) - head / 2, head, head.copy()
    spines = Spines(np.arange(1, len(marks) + 1), np.full(len(marks), "traced"), start, direction, *sizes)
    resized = int((head != marks.diameters).sum())
    message = f"brought {counted(resized, 'traced spine head')} to a diameter between {THINNEST:g} and {LARGEST:g} µm"
    return SpinePlan("traced", spines, options, (Repair("spine_heads_resized", resized, message),))


def require_few_enough(count: int, source: str) -> None:
    if count > MAX_SPINES:
        cause = f"{count:,} spines are more than the limit of {MAX_SPINES:,}"
        raise LimitError(source, f"{cause}; ask for fewer, take a --subtree, or check --scale")


def _capacity(skeleton: Skeleton, options: SpineOptions) -> Array:
    """About how many spines each µm of each segment has room for."""
    typical = drawn(1000, options.spine_mix, options.spine_scale, np.random.default_rng(0))
    radius = (skeleton.radii + parent_radii(skeleton)) / 2
    neck = np.minimum(np.sqrt(np.mean(typical.neck_diameter**2)) / 2, 0.6 * radius)
    shell = radius + np.mean(typical.neck_length + typical.head_length / 2)
    return np.minimum(_NECKS_COVER * 2 * radius / neck**2, _HEADS_COVER * 8 * shell / np.mean(typical.head_diameter**2))


def predict_spines(plan: SpinePlan | None, segments: int, fused: bool) -> tuple[int, int]:
    """The faces and the bytes of memory that the spines add to a cell's."""
    if plan is None:
        return 0, 0
    slenderness = np.maximum(plan.spines.neck_length / plan.spines.neck_diameter, 0)
    each = _FACES + _FACES_PER_NECK_DIAMETER * slenderness + (_FACES_IN_WALL if fused else 0)
    faces = round(float(each.sum()) * (neck_corners(segments if fused else 0) / neck_corners(10)) ** 2)
    return faces, _BYTES_PER_FACE * faces
