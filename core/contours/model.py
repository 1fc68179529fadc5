"""A stack of traced sections, as read: nothing is repaired here."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from ..arrays import Array
from ..errors import InputError, LimitError

Color = tuple[float, float, float]
GREY: Color = (0.7, 0.7, 0.7)
MAX_COORDINATE = 1e12


class Trace(NamedTuple):
    """Aligned points. `negative` marks a hole, which counts only inside a trace of the same name.

    A direction of drawing can be an accident, but a flag is meant. So one that `cuts` is never solid, and takes
    whatever it overlaps out of the traces of its name. `repairs` are the kinds that its reader made.
    """

    name: str
    points: Array
    closed: bool = True
    negative: bool = False
    color: Color = GREY
    cuts: bool = False
    repairs: tuple[str, ...] = ()


class SerialSection(NamedTuple):
    number: int
    thickness: float
    traces: list[Trace]


# Two traces of one object on consecutive sections, each as (section number, index in that section's traces).
Link = tuple[tuple[int, int], tuple[int, int]]


@dataclass(eq=False, repr=False)
class Series:
    """Sections in rising order. `links` says which traces correspond; without it, their overlap decides."""

    sections: list[SerialSection]
    source: str = "series"
    links: list[Link] | None = None
    z: dict[int, float] = field(init=False)

    def __post_init__(self) -> None:
        self.sections = sorted(self.sections, key=lambda section: section.number)
        if not self.sections:
            raise InputError(self.source, "it has no sections")
        for section in self.sections:
            check_section(section, self.source)
        heights = np.cumsum([0.0, *(section.thickness for section in self.sections[:-1])])
        self.z = {section.number: float(z) for section, z in zip(self.sections, heights, strict=True)}
        if len(self.z) < len(self.sections):
            raise InputError(self.source, "two sections have the same number")

    def __repr__(self) -> str:
        return f"<Series of {len(self.names):,} objects on {len(self.sections):,} sections>"

    @property
    def colors(self) -> dict[str, Color]:
        """Each name's colour on the first section that has it."""
        return {trace.name: trace.color for section in self.sections[::-1] for trace in section.traces[::-1]}

    @property
    def names(self) -> list[str]:
        return sorted(self.colors)

    @classmethod
    def from_polygons(
        cls,
        sections: Sequence[Mapping[str, Any]],
        thickness: float | Sequence[float],
        *,
        links: Iterable[tuple[str, int, int, int]] | None = None,
        colors: Mapping[str, Color] | None = None,
    ) -> Self:
        """A series from one {name: polygons} a section, where a polygon is an (n, 2) array.

        Args:
            sections: The sections, numbered from 0. A clockwise polygon inside another of its name is a hole.
            thickness: One number, or one for each section.
            links: In place of overlap, which traces correspond. A link (name, section, i, j) says that polygon `i`
                of that name on that section continues as polygon `j` on the next.
            colors: Each name's colour, as sRGB from 0 to 1.

        Returns:
            A `Series` for `mesh_forest`.

        Example:
            >>> triangle = [(0, 0), (1, 0), (0, 1)]
            >>> dendromesh.Series.from_polygons([{"axon": triangle}] * 3, 0.05).names
            ['axon']
        """
        try:
            thicknesses = np.broadcast_to(np.asarray(thickness, float), len(sections))
        except (TypeError, ValueError):
            raise InputError("polygons", "thickness must be one number, or one for each section") from None
        built = [
            SerialSection(number, float(thicknesses[number]), _traces(named, number, colors or {}))
            for number, named in enumerate(sections)
        ]
        return cls(built, "polygons", None if links is None else [_link(built, link) for link in links])


def check_section(section: SerialSection, source: str) -> None:
    place = f"section {section.number}"
    if not 0 < section.thickness < MAX_COORDINATE:
        raise InputError(source, f"the thickness must be a positive number, not {section.thickness}", place)
    for trace in section.traces:
        if not np.isfinite(trace.points).all():
            raise InputError(source, f"a trace of {trace.name!r} has a point that is not finite", place)
        if np.abs(trace.points).max(initial=0) > MAX_COORDINATE:
            raise LimitError(source, f"a trace of {trace.name!r} has a coordinate over {MAX_COORDINATE:g}", place)


def color_of(stored: Any, full: float) -> Color:
    """From three numbers that run up to `full`, or else grey."""
    try:
        red, green, blue = np.clip(np.nan_to_num(np.array(stored, float)) / full, 0, 1).tolist()
    except (OverflowError, TypeError, ValueError):
        return GREY
    return red, green, blue


def is_clockwise(points: Array) -> bool:
    x, y = (points - points[:1]).T
    return bool(x[:-1] @ y[1:] < y[:-1] @ x[1:])


def natural_order(name: str) -> list[Any]:
    """A sort key that puts d2 before d10."""
    return [(len(part), part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name))]


def _traces(named: Mapping[str, Any], number: int, colors: Mapping[str, Color]) -> list[Trace]:
    if not isinstance(named, Mapping):
        raise InputError("polygons", "each section must be a dict of {name: polygons}", f"section {number}")
    traces = []
    for name, polygons in named.items():
        try:
            lone = len(polygons) > 0 and np.ndim(polygons[0]) == 1 and len(polygons[0]) > 0
            arrays = [np.array(polygon, float) for polygon in ([polygons] if lone else polygons)]
            arrays = [points.reshape(len(points), 2) for points in arrays]
        except (TypeError, ValueError, KeyError):
            raise InputError("polygons", f"{name!r} needs arrays of shape (n, 2)", f"section {number}") from None
        traces += [Trace(str(name), points, True, is_clockwise(points), colors.get(name, GREY)) for points in arrays]
    return traces


def _link(sections: list[SerialSection], link: tuple[str, int, int, int]) -> Link:
    def find(name: str, number: int, rank: int) -> tuple[int, int]:
        if number < 0 or rank < 0:
            raise IndexError
        return number, [row for row, trace in enumerate(sections[number].traces) if trace.name == str(name)][rank]

    try:
        name, number, below, above = link
        return find(name, number, below), find(name, number + 1, above)
    except (IndexError, TypeError, ValueError):
        raise InputError("polygons", f"the link {link!r} is not a (name, section, i, j) that exists") from None
