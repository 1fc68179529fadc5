"""Scale and thicken a tracing, so that sculpting it gives a print of the size and the wall that were asked for."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import OptionError
from ..morphology.clean import clean
from ..morphology.model import Morphology, Repair
from ..morphology.selection import SelectOptions, cleaned_part, select
from ..morphology.skeleton import Skeleton
from ..morphology.solid import Change
from ..sculpt.options import SculptOptions

# In millimetres: three lines of a 0.4 mm nozzle.
DEFAULT_WALL = 1.2
# Remeshing lets an edge grow to this many times its target, and the longest chord cuts deepest into a tube.
_LONGEST_EDGE = 4 / 3
# In least radii. A soma that is no wider than its thickened neurites would be lost among them.
_LEAST_SOMA = 1.5
# In walls: anything smaller is a blob.
_LEAST_SIZE = 5


@dataclass(frozen=True, eq=False)
class PrintPlan:
    """A skeleton in millimetres, the options to sculpt it with, its longest side, and the report's `facts` about it."""

    skeleton: Skeleton
    options: SculptOptions
    size: float
    facts: dict[str, Any]


def plan_print(tracing: Morphology, selection: SelectOptions, options: SculptOptions) -> PrintPlan:
    size, wall = _size_and_wall(options)
    joined = replace(options, join=True, contacts="fuse", print_size=None, wall=None)
    part = select(tracing, selection, options)
    traced, least = clean(part, joined, to_mesh=False), least_radius(wall, options)
    scale = _scale_for(traced, size, least)
    lengths = {
        name: value * scale for name in ("radius", "min_radius", "soma_radius") if (value := getattr(options, name))
    }
    x, y, z = (scale * factor for factor in options.scale)
    final = replace(joined, scale=(x, y, z), **lengths)
    unwalled = cleaned_part(tracing, selection, final, to_mesh=False)
    final = replace(final, min_radius=max(final.min_radius or 0, least))
    if traced.soma and traced.soma.radii[0] * scale < _LEAST_SOMA * least:
        final = replace(final, soma_radius=_LEAST_SOMA * least)
    skeleton = clean(part, final)

    cable = np.where((traced.parents == 0) & bool(traced.soma), 0, traced.lengths) * scale
    thin = _share_below(traced.radii[traced.parents] * scale, traced.radii * scale, least)
    length, share = float(cable @ thin), min(float(cable @ thin / cable.sum()), 1.0) if cable.any() else 0.0
    message = f"scaled by {scale:.4g} to millimetres, and thickened {share:.1%} of the cable to a wall of {wall:g}"
    repairs = [replace(each, message=each.message.replace(", as asked", " for the print")) for each in skeleton.repairs]
    repairs += [Repair("scaled_to_print", 1, message)]
    skeleton = replace(
        skeleton,
        # `min_radius` spares the samples of a soma, also where they are meshed as cable.
        radii=np.maximum(skeleton.radii, least),
        traced=replace(skeleton.traced, unit="mm"),
        repairs=tuple(repairs),
        solid=replace(skeleton.solid, radii=np.maximum(skeleton.solid.radii, least)),
        changes=(*unwalled.changes, Change("wall", unwalled.solid)),
        whole=unwalled.whole,
    )
    facts = {"scale": scale, "wall": wall, "least_radius": least, "thickened_length": length, "thickened_share": share}
    return PrintPlan(skeleton, final, size, facts)


def least_radius(wall: float, options: SculptOptions) -> float:
    """The radius of a tube that is as thick as the wall even across its flats."""
    segments = SculptOptions.declared()["segments"].low if options.max_faces else options.segments
    return float(wall / 2 / np.cos(_LONGEST_EDGE * np.pi / segments))


def _size_and_wall(options: SculptOptions) -> tuple[float, float]:
    size, wall = options.print_size, options.wall or DEFAULT_WALL
    if size is None:
        raise OptionError("wall needs print_size")
    if size < _LEAST_SIZE * wall:
        raise OptionError(f"print_size must be at least {_LEAST_SIZE} times the wall of {wall:g}, not {size:g}")
    if options.contacts == "never-fuse":
        raise OptionError("a print fuses the branches that touch, so contacts cannot be never-fuse")
    return size, wall


def _scale_for(skeleton: Skeleton, size: float, least: float) -> float:
    """The scale at which the longest side is `size`. Thickening adds to it, so it is found by bisection."""
    somata = [soma for soma in (skeleton.soma, *skeleton.other_somata) if soma]
    corners = np.array([corner for soma in somata for corner in soma.box]).reshape(-1, 3)
    floors = np.full((len(skeleton), 1), least)
    floors[0] *= _LEAST_SOMA if skeleton.soma else 1

    def longest_side(scale: float, floor: Array | float) -> float:
        points, radii = scale * skeleton.points, np.maximum(scale * skeleton.radii[:, None], floor)
        return float(np.ptp(np.concatenate([points - radii, points + radii, scale * corners]), axis=0).max())

    low, high = 0.0, size / longest_side(1, 0)
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if longest_side(middle, floors) < size else (low, middle)
    return high


def _share_below(start: Array, end: Array, limit: float) -> Array:
    """The share of each cone's length along which its radius is under the limit."""
    thinner, change = np.minimum(start, end), np.abs(end - start)
    return np.clip((limit - thinner) / np.maximum(change, 1e-12 * limit), 0, 1)
