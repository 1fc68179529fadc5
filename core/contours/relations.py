"""Which objects lie inside others, and which are overlays across them, judged over whole objects."""

from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np
import shapely

from ..progress import Progress, Steps
from .regions import Slice, shapes

INSIDE = 0.9  # share of a trace that its host must cover, on every section
_POKING = 0.85  # the same for what would otherwise be an overlay: a synapse leaves its cell further on some section
_POKING_ALONE = 0.7  # and for a round one that reaches no second cell, as a synapse would
_ROUND = 0.75  # area over that of a circle with the same perimeter; an ellipse of 5 by 2 has this
_TOUCHED = 0.1  # share of an overlay that counts as lying on another object
_COVERED = 0.4  # share of an overlay that lies on two or more others
_STRADDLING = 0.25  # share of an overlay that lies on one much larger object
_MOSTLY = 0.75  # share of an object's area, or of its sections, that speaks for the whole
_WHOLLY = 0.99  # a trace less covered than this reaches over the other's edge
_MUCH_LARGER = 4.0
_FACE_ON = 2  # sections of a synapse that is cut face on: one in the axon, and one in the spine
_CROWD = 10  # objects that half fill a frame
_OFTEN = 0.25  # share of its sections on which a guest is enclosed


@dataclass
class Relations:
    """`guests` are pairs of an object and another that encloses it on many of its sections, but not on all.

    Objects in `favoured` would otherwise have no room at all, so their neighbours give way.
    """

    host: dict[str, str] = field(default_factory=dict)
    guests: set[tuple[str, str]] = field(default_factory=set)
    overlays: list[str] = field(default_factory=list)
    favoured: set[str] = field(default_factory=set)

    def hosts(self, name: str) -> list[str]:
        """From the innermost outward."""
        chain = []
        while name in self.host:
            name = self.host[name]
            chain.append(name)
        return chain

    def favour(self, name: str) -> None:
        """Give it its own trace, and its host, whose wall left it no room, as a neighbour."""
        self.favoured.add(name)
        if (host := self.host.pop(name, None)) in self.host:
            self.host[name] = self.host[host]


@dataclass
class _Overlap:
    """How one object lies on another: areas summed over sections, and its covered share on each plane."""

    area: float = 0.0
    other_area: float = 0.0
    own_area: float = 0.0
    straddling_area: float = 0.0
    shares: dict[int, float] = field(default_factory=dict)

    def planes(self, least: float) -> set[int]:
        return {plane for plane, share in self.shares.items() if share >= least}

    @property
    def much_larger(self) -> bool:
        return self.other_area >= _MUCH_LARGER * self.own_area


@dataclass
class _Traced:
    """One object's traces, summed over sections. `round_area` is that of circles with their perimeters."""

    area: float = 0.0
    round_area: float = 0.0
    sections: int = 0
    on: dict[str, _Overlap] = field(default_factory=lambda: defaultdict(_Overlap))

    def within(self, others: Container[str], share: float) -> list[str]:
        """Those of the others that cover this share of it on every section."""
        return [name for name, on in self.on.items() if name in others and len(on.planes(share)) == self.sections]


def relate(stack: list[Slice], overlays: Container[str] | None = None) -> Steps[Relations]:
    """The `overlays` are guessed unless they are given."""
    objects = yield from _measure(stack)
    # A box drawn round the tissue is no membrane: what reaches over its edge is not an overlay.
    frames = {
        name
        for name, traced in objects.items()
        if len(traced.on) >= _CROWD
        and sum(on.area for other, on in traced.on.items() if objects[other].area < traced.area) > traced.area / 2
    }
    # Larger objects are settled first, so an overlay never makes an overlay of the cell under it.
    relations = Relations()
    cells: dict[str, int] = {}
    for name, traced in sorted(objects.items(), key=lambda item: (-item[1].area, item[0])):
        if hosts := traced.within(cells, INSIDE):
            relations.host[name] = max(hosts, key=cells.__getitem__)
        around = relations.hosts(name)
        beside = {other: on for other, on in traced.on.items() if other in cells and other not in around}
        under = {other: on for other, on in beside.items() if other not in frames}
        marks = _lies_like_an_overlay(traced, under, relations, in_a_cell=not frames.issuperset(around))
        if marks and (hosts := _poked_walls(traced, under, relations)):
            relations.host[name], marks = max(hosts, key=cells.__getitem__), False
        if marks if overlays is None else name in overlays:
            relations.host.pop(name, None)
            relations.overlays.append(name)
        else:
            cells[name] = len(cells)
            often = _OFTEN * traced.sections
            relations.guests |= {(name, other) for other, on in beside.items() if len(on.planes(INSIDE)) >= often}
    return relations


def _measure(stack: list[Slice]) -> Steps[dict[str, _Traced]]:
    objects = {name: _Traced() for plane in stack for name in plane.regions}
    for index, plane in enumerate(stack):
        yield Progress("finding what lies inside what", index / len(stack))
        names, regions = list(plane.regions), shapes(plane.regions.values())
        sizes = shapely.area(regions)
        circles = shapely.length(regions) ** 2 / (4 * np.pi * shapely.get_num_geometries(regions))
        for name, size, circle in zip(names, sizes, circles, strict=True):
            if name not in plane.guessed:
                objects[name].area += size
                objects[name].round_area += circle
                objects[name].sections += 1
        a, b = shapely.STRtree(regions).query(regions, "intersects")
        a, b = a[a < b], b[a < b]
        shared = shapely.area(shapely.intersection(regions[a], regions[b]))
        for one, other, both in zip(np.r_[a, b], np.r_[b, a], np.tile(shared, 2), strict=True):
            if names[one] in plane.guessed:
                continue
            overlap = objects[names[one]].on[names[other]]
            overlap.area += both
            overlap.own_area += sizes[one]
            overlap.other_area += sizes[other]
            overlap.shares[index] = both / sizes[one]
            if _TOUCHED <= overlap.shares[index] < _WHOLLY:
                overlap.straddling_area += sizes[one]
    return objects


def _innermost(under: dict[str, _Overlap], relations: Relations) -> dict[str, _Overlap]:
    hosts = {host for name in under for host in relations.hosts(name)}
    return {name: on for name, on in under.items() if name not in hosts}


def _lies_like_an_overlay(traced: _Traced, under: dict[str, _Overlap], relations: Relations, in_a_cell: bool) -> bool:
    """Whether an object lies mostly on two others at once, or across the edge of a much larger one nearly all along.

    Organelles of one cell often overlap, so there it takes two much larger others.
    """
    touched = {name: on for name, on in under.items() if on.area >= _TOUCHED * traced.area}
    others = [on for on in _innermost(touched, relations).values() if on.much_larger or not in_a_cell]
    if len(others) > 1 and sum(on.area for on in others) >= _COVERED * traced.area and not _passes(traced, others):
        return True
    return not in_a_cell and any(
        on.area >= _STRADDLING * traced.area and on.straddling_area >= _MOSTLY * traced.area and on.much_larger
        for on in others
    )


def _passes(traced: _Traced, others: list[_Overlap]) -> bool:
    """Whether it runs inside one of the others and then inside the next, as a mitochondrion does into a spine."""
    enclosed = [on.planes(_POKING) for on in others]
    touched = [on.planes(1 - _POKING) for on in others]
    alone = [{plane for plane in planes if sum(plane in each for each in touched) == 1} for planes in enclosed]
    return sum(map(bool, alone)) > 1 and sum(map(len, alone)) >= max(_MOSTLY * traced.sections, _FACE_ON + 1)


def _poked_walls(traced: _Traced, under: dict[str, _Overlap], relations: Relations) -> list[str]:
    """The cells that this is an organelle of, although it was traced a little over their walls."""
    if traced.within(relations.overlays, _POKING):  # a second trace of one synapse
        return []
    reached = _innermost({name: on for name, on in under.items() if on.area > 0}, relations)
    alone = len(reached) == 1 and traced.area >= _ROUND * traced.round_area
    return traced.within(reached, _POKING_ALONE if alone else _POKING)
