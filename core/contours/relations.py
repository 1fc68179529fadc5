"""Which objects lie inside others, and which are marks across them, judged over whole objects."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
import shapely

from ..progress import Progress, Steps
from .regions import Slice, shapes

INSIDE = 0.9  # share of a trace that its host must cover, on every section
_TOUCHED = 0.1  # share of a mark that counts as lying on another object
_COVERED = 0.4  # share of a mark that lies on two or more others
_STRADDLING = 0.25  # share of a mark that lies on one much larger object
_WHOLLY = 0.99  # a trace less covered than this reaches over the other's edge
_MUCH_LARGER = 4.0
_CROWD = 10  # objects that half fill a frame
_OFTEN = 0.25  # share of its sections on which a guest is enclosed


@dataclass
class Relations:
    """`guests` are pairs of an object and another that encloses it on many of its sections, but not on all."""

    host: dict[str, str] = field(default_factory=dict)
    guests: set[tuple[str, str]] = field(default_factory=set)
    marks: list[str] = field(default_factory=list)

    def hosts(self, name: str) -> list[str]:
        """From the innermost outward."""
        chain = []
        while name in self.host:
            name = self.host[name]
            chain.append(name)
        return chain


@dataclass
class _Overlap:
    """How one object lies on another, summed over sections."""

    area: float = 0.0
    other_area: float = 0.0
    own_area: float = 0.0
    straddling_area: float = 0.0
    sections_inside: int = 0


def relate(stack: list[Slice]) -> Steps[Relations]:
    area: dict[str, float] = defaultdict(float)
    sections: Counter[str] = Counter()
    overlaps: dict[str, dict[str, _Overlap]] = defaultdict(lambda: defaultdict(_Overlap))
    for done, plane in enumerate(stack):
        yield Progress("finding what lies inside what", done / len(stack))
        names, regions = list(plane.regions), shapes(plane.regions.values())
        sizes = shapely.area(regions)
        for name, size in zip(names, sizes, strict=True):
            area[name] += size * (name not in plane.guessed)
        sections.update(name for name in names if name not in plane.guessed)
        a, b = shapely.STRtree(regions).query(regions, "intersects")
        a, b = a[a < b], b[a < b]
        shared = shapely.area(shapely.intersection(regions[a], regions[b]))
        for one, other, both in zip(np.r_[a, b], np.r_[b, a], np.tile(shared, 2), strict=True):
            if names[one] in plane.guessed:
                continue
            overlap = overlaps[names[one]][names[other]]
            overlap.area += both
            overlap.own_area += sizes[one]
            overlap.other_area += sizes[other]
            overlap.sections_inside += both >= INSIDE * sizes[one]
            overlap.straddling_area += sizes[one] * (_TOUCHED <= both / sizes[one] < _WHOLLY)

    # A box drawn round the tissue is no membrane: what reaches over its edge is not a mark.
    frames = {
        name
        for name, on in overlaps.items()
        if len(on) >= _CROWD
        and sum(each.area for other, each in on.items() if area[other] < area[name]) > area[name] / 2
    }
    # Larger objects are settled first, so a mark never makes a mark of the cell under it.
    relations = Relations()
    cells: dict[str, int] = {}
    for name in sorted(area, key=lambda name: (-area[name], name)):
        under = {other: overlap for other, overlap in overlaps[name].items() if other in cells}
        hosts = [other for other, overlap in under.items() if overlap.sections_inside == sections[name]]
        if hosts:
            relations.host[name] = max(hosts, key=cells.__getitem__)
        around = relations.hosts(name)
        beside = {other: overlap for other, overlap in under.items() if other not in around}
        if _is_mark(area[name], {other: beside[other] for other in beside.keys() - frames}, relations):
            relations.host.pop(name, None)
            relations.marks.append(name)
        else:
            cells[name] = len(cells)
            often = _OFTEN * sections[name]
            relations.guests |= {(name, other) for other in beside if beside[other].sections_inside >= often}
    return relations


def _is_mark(area: float, under: dict[str, _Overlap], relations: Relations) -> bool:
    """Whether an object lies mostly on two others, or across the edge of a much larger one nearly all along."""
    touched = {name: overlap for name, overlap in under.items() if overlap.area >= _TOUCHED * area}
    hosts = {host for name in touched for host in relations.hosts(name)}
    innermost = [overlap for name, overlap in touched.items() if name not in hosts]
    if len(innermost) > 1 and sum(overlap.area for overlap in innermost) >= _COVERED * area:
        return True
    return any(
        overlap.area >= _STRADDLING * area
        and overlap.straddling_area >= 0.75 * area
        and overlap.other_area >= _MUCH_LARGER * overlap.own_area
        for overlap in innermost
    )
