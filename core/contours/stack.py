"""From a series to the stack of regions that is to be meshed, and the lengths to mesh it with."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from ..errors import InputError, LimitError
from ..progress import Progress, Steps
from .bridging import bridge
from .model import Series
from .options import ForestOptions, Scale
from .regions import Slice, regions_of, shapes
from .repairs import Repairs

MAX_FACES = 100_000_000
_GRAINS_PER_GAP = 16
_GRAINS_PER_EDGE = 128


def read_stack(series: Series, options: ForestOptions, repairs: Repairs) -> Steps[list[Slice]]:
    """The chosen sections, between two empty planes towards which the end caps rise."""
    pattern, span = options.pattern(), options.span()
    wanted = {name for name in series.names if pattern.fullmatch(name)}
    sections = [section for section in series.sections if section.number in span]
    if not sections:
        first, last = series.sections[0].number, series.sections[-1].number
        raise InputError(series.source, f"no section lies in {options.sections}; it has {first} to {last}")
    if options.only and not wanted:
        raise InputError(series.source, f"no object's whole name matches {options.only!r}")
    stack, under = [], sections[0].thickness
    for done, section in enumerate(sections):
        yield Progress("repairing traces", done / len(sections))
        regions = regions_of((trace for trace in section.traces if trace.name in wanted), section.number, repairs)
        stack.append(Slice(section.number, series.z[section.number], (under / 2, section.thickness / 2), regions))
        under = section.thickness
    if not any(plane.regions for plane in stack):
        raise InputError(series.source, "there is no closed trace to mesh")
    bridge(stack, options.bridge, repairs)
    bottom, top = stack[0], stack[-1]
    return [
        Slice(bottom.number - 1, bottom.z - sections[0].thickness, bottom.reach, {}),
        *stack,
        Slice(top.number + 1, top.z + under, top.reach, {}),
    ]


def only(stack: list[Slice], names: set[str]) -> list[Slice]:
    return [
        replace(plane, regions={name: region for name, region in plane.regions.items() if name in names})
        for plane in stack
    ]


def _wall_length(stack: list[Slice], thickness: float) -> float:
    """How far a typical wall runs from one section to the next, given its slant."""
    pairs = [
        (region, upper.regions[name])
        for lower, upper in pairwise(stack)
        for name, region in lower.regions.items()
        if name in upper.regions
    ]
    if not pairs:
        return thickness
    below, above = map(shapes, zip(*pairs[:: len(pairs) // 256 + 1], strict=True))
    shift = 2 * shapely.area(below ^ above) / (shapely.length(below) + shapely.length(above))
    return min(float(np.hypot(thickness, np.median(shift))), 1.5 * thickness)


def choose_scale(stack: list[Slice], options: ForestOptions, source: str) -> Scale:
    regions = shapes(region for plane in stack for region in plane.regions.values())
    heights = np.array([2 * plane.reach[1] for plane in stack for _ in plane.regions])
    girths, thickness = shapely.length(regions), float(np.median(heights))
    edge = _wall_length(stack, thickness) if options.edge is None else options.edge
    radius = float(np.median(2 * shapely.area(regions) / girths))
    gap = min(thickness, radius) / 50 if options.gap is None else options.gap

    spacing = np.minimum(edge, girths / 6)
    faces = (2.5 * girths / spacing * np.maximum(heights / spacing, 1)).sum()
    if faces > MAX_FACES:
        raise LimitError(
            source,
            f"this would take about {faces:.2g} faces, over the limit of {MAX_FACES:,}; check that thickness and "
            "coordinates share a unit, or choose fewer objects or sections, or a longer edge",
        )
    farthest = max(np.abs(shapely.total_bounds(regions)).max() + edge, abs(stack[0].z), stack[-1].z)
    grain = float(np.spacing(np.float32(farthest)))
    detail = min(edge, np.diff([plane.z for plane in stack]).min(), 4 * radius)
    if detail < _GRAINS_PER_EDGE * grain:
        raise LimitError(
            source, f"float32 cannot hold details of {detail:g} at {farthest:g} from the origin; move the traces nearer"
        )
    return Scale(edge, max(gap, _GRAINS_PER_GAP * grain), min(edge, radius) / 8, grain, options.tolerance)
