"""NeuroML 2 morphologies: frustums that each start on another, in micrometres."""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...morphology.model import SOMA, Morphology, Repair
from ...morphology.tree import roots_of, sum_from_root
from ...words import counted
from ..documents import Element
from .graphs import together
from .neuroml_groups import segment_types

# x, y, z and diameter.
Point = tuple[float, ...]
# Exporters round coordinates. Points within this share of a diameter are one.
_NEAR = 1e-3


def read_neuroml(root: Element) -> Morphology:
    shapes = [(cell.get("id"), shape) for cell in root.children for shape in cell.all("morphology")]
    users = {cell.get("morphology"): cell.get("id") for cell in root.children}
    shapes += [(users.get(shape.get("id"), shape.get("id")), shape) for shape in root.all("morphology")]
    cells = [(name, _cell(shape)) for name, shape in shapes if shape.first("segment")]
    if not cells:
        hint = "; open the cell files that it includes" if root.first("include") else ""
        raise InputError(root.source, f"this NeuroML file holds no tracing: it has no segments{hint}")
    return replace(together(cells), unit="um", format="neuroml")


class _Sample(NamedTuple):
    """The end of a segment has that segment's `id`."""

    point: Point
    parent: int
    kind: int
    id: int | None


def _cell(shape: Element) -> Morphology:
    segments = shape.within("segment")
    rows: dict[int, int] = {}
    for row, segment in enumerate(segments):
        if rows.setdefault(segment.whole("id"), row) != row:
            raise segment.fault(f"segment {segment.whole('id')} is repeated")
    above, fractions = _parents(segments, rows)
    types, ids = segment_types(shape, segments, rows, above).tolist(), list(rows)
    wanted: list[set[float]] = [set() for _ in segments]
    for row in np.flatnonzero(above >= 0):
        wanted[above[row]].add(fractions[row])
    samples, gaps = list[_Sample](), []
    sample_at: dict[tuple[int, float], int] = {}

    def add(point: Point, parent: int, kind: int, name: int | None = None) -> int:
        samples.append(_Sample(point, parent, kind, name))
        return len(samples) - 1

    in_order = (above < np.arange(len(above))).all()
    for row in range(len(above)) if in_order else np.argsort(sum_from_root(above, np.ones_like(above)), kind="stable"):
        segment, kind, last = segments[row], types[row], sample_at.get((above[row], fractions[row]), -1)
        end, held = _point(segment, "distal"), samples[last].point if last >= 0 else None
        if end is None:
            raise segment.fault(f"segment {ids[row]} has no distal point")
        is_stem = last >= 0 and samples[last].kind == SOMA != kind
        # A stem does not take the soma's diameter, as it does not in SWC.
        start = _point(segment, "proximal") or (held and (*held[:3], end[3] if is_stem else held[3]))
        if not start:
            raise segment.fault(f"segment {ids[row]} has neither a parent nor a proximal point")
        apart = held is not None and math.dist(held[:3], start[:3]) > _NEAR * abs(start[3])
        if held and apart and not is_stem:
            gaps.append(math.dist(held[:3], start[:3]))
        if start == end:  # A sphere.
            last = add(end, last, kind, ids[row])
            sample_at |= {(row, fraction): last for fraction in wanted[row]}
            continue
        if held is None or apart or held[3] != start[3] or is_stem or kind == SOMA != samples[last].kind:
            last = add(start, last, kind)
        sample_at[row, 0] = last
        for fraction in sorted(wanted[row] - {0, 1}):
            between = tuple(a + fraction * (b - a) for a, b in zip(start, end, strict=True))
            last = sample_at[row, fraction] = add(between, last, kind)
        sample_at[row, 1] = add(end, last, kind, ids[row])
    return _tracing(samples, max(ids), gaps, shape.source)


def _tracing(samples: list[_Sample], largest_id: int, gaps: list[float], source: str) -> Morphology:
    points, parents, types, ids = zip(*samples, strict=True)
    table, spare, length = np.array(points), count(largest_id + 1), sum(gaps)
    named = [next(spare) if name is None else name for name in ids]
    message = (
        f"tied {counted(len(gaps), 'segment')} to parents that they do not touch, with {length:.3g} of cable in all"
    )
    repairs = (Repair("gaps_bridged", len(gaps), message, {"length": length}),) if gaps else ()
    return Morphology(table[:, :3], table[:, 3] / 2, parents, types, ids=named, source=source, repairs=repairs)


def _parents(segments: list[Element], rows: dict[int, int]) -> tuple[Array, list[float]]:
    """Each segment's parent row, and how far along the parent it starts."""
    above, fractions = np.full(len(segments), -1, np.int64), [1.0] * len(segments)
    for row, segment in enumerate(segments):
        if parent := segment.first("parent"):
            if parent.whole("segment") not in rows:
                raise parent.fault(f"parent {parent.whole('segment')} of segment {segment.whole('id')} is missing")
            above[row], fractions[row] = rows[parent.whole("segment")], parent.number("fractionAlong", 1)
            if not 0 <= fractions[row] <= 1:
                raise parent.fault(f"fractionAlong must lie between 0 and 1, not {fractions[row]:g}")
    tops = roots_of(above)
    for row in tops[above[tops] >= 0][:1]:
        raise segments[row].fault(f"segment {segments[row].whole('id')} is its own ancestor: parents form a loop")
    return above, fractions


def _point(segment: Element, tag: str) -> Point | None:
    point = segment.first(tag)
    return (*point.point(), point.number("diameter")) if point else None
