"""A tracing as arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError, LimitError
from ..saving import WRITERS
from ..units import MICROMETRES, scaled_unit
from ..words import counted
from .tree import roots_of

SOMA, AXON, BASAL, APICAL = 1, 2, 3, 4
MAX_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Repair:
    """One kind of change made to the user's data. `kind` is a stable key; `message` is a sentence for people."""

    kind: str
    count: int
    message: str
    details: dict[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return {"kind": self.kind, "count": int(self.count), "message": self.message, **self.details}


@dataclass(frozen=True, eq=False)
class TracedSpines:
    """Spines as Neurolucida marks them: the row of each one's dendrite sample, and its head's centre and diameter."""

    samples: Array = field(default_factory=lambda: np.empty(0, np.int64))
    heads: Array = field(default_factory=lambda: np.empty((0, 3)))
    diameters: Array = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.samples)

    def renumbered(self, position: Array) -> "TracedSpines":
        """The spines after each sample has moved to the row `position`. One whose sample gets -1 is dropped."""
        kept = position[self.samples] >= 0
        return TracedSpines(position[self.samples][kept], self.heads[kept], self.diameters[kept])


@dataclass(frozen=True, eq=False, init=False)
class Morphology:
    """A tracing as its source gave it: one row a sample, in any order.

    Segment `i` runs from sample `parents[i]` to sample `i`; a root's parent is -1.
    `types` are SWC codes and `ids` the source's own sample numbers.
    Each row of `links` names two samples that are one point, which is how a vessel graph closes a loop.
    `outlines` are traced soma contours; the tracing then has one soma sample at the centre of each body's.
    `repairs` lists what the reader had to change or skip.
    `unit` is "nm", "um", "mm" or "m" where the file or its format states it, and `format` names that format.
    `spines` are those that the file marks beside its dendrites.
    `cells` gives, for each cell that the file names, the row of one sample in each of its trees.
    `cuts` are the rows at which a piece was cut from its cell. A mesh ends flat there.
    """

    points: Array
    radii: Array
    parents: Array
    types: Array
    ids: Array
    links: Array
    outlines: tuple[Array, ...]
    source: str
    repairs: tuple[Repair, ...]
    unit: str | None
    format: str | None
    spines: TracedSpines
    cells: dict[str, list[int]]
    cuts: Array

    def __init__(
        self,
        points: Any,
        radii: Any,
        parents: Any,
        types: Any = None,
        *,
        ids: Any = None,
        links: Any = (),
        outlines: Any = (),
        source: str = "arrays",
        repairs: tuple[Repair, ...] = (),
        unit: str | None = None,
        format: str | None = None,
        spines: TracedSpines | None = None,
        cells: Mapping[str, Any] | None = None,
        cuts: Any = (),
    ) -> None:
        points = _numbers(source, "points", points, (-1, 3))
        count = len(points)
        if not count:
            raise InputError(source, "there are no samples")
        if count > MAX_SAMPLES:
            raise LimitError(source, f"{count:,} samples are more than the limit of {MAX_SAMPLES:,}")
        if unit not in (None, *MICROMETRES):
            raise InputError(source, f"unit must be one of {', '.join(MICROMETRES)} or None, not {unit!r}")
        spines = spines or TracedSpines()
        values = {
            "points": points,
            "radii": _numbers(source, "radii", np.full(count, radii) if np.isscalar(radii) else radii, (count,)),
            "parents": _rows(source, "parents", parents, (count,), -1, count),
            "types": _rows(source, "types", np.zeros(count) if types is None else types, (count,), -(2**31), 2**31),
            "ids": _rows(source, "ids", np.arange(1, count + 1) if ids is None else ids, (count,), -(2**63), 2**63),
            "links": _rows(source, "links", links if len(links) else np.empty((0, 2)), (-1, 2), 0, count),
            "outlines": tuple(_numbers(source, "outlines", outline, (-1, 3)) for outline in outlines),
            "source": str(source),
            "repairs": tuple(repairs),
            "unit": unit,
            "format": format,
            "spines": TracedSpines(
                _rows(source, "spine samples", spines.samples, (-1,), 0, count),
                _numbers(source, "spine heads", spines.heads, (len(spines), 3)),
                _numbers(source, "spine diameters", spines.diameters, (len(spines),)),
            ),
            "cells": {
                str(name): _rows(source, "cells", rows, (-1,), 0, count).tolist()
                for name, rows in (cells or {}).items()
            },
            "cuts": _rows(source, "cuts", cuts, (-1,), 0, count),
        }
        for name, value in values.items():
            object.__setattr__(self, name, value)
        looped = self.parents[roots_of(self.parents)] >= 0
        if looped.any():
            raise InputError(source, "its parents form a loop", f"row {roots_of(self.parents)[looped].min()}")

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<Morphology of {len(self):,} samples from {self.source}>"

    def save(self, path: str | PathLike[str]) -> None:
        """Write the tracing as SWC, whole or not at all. Outlines and traced spines have no place in SWC.

        Args:
            path: The file to write.

        Returns:
            Nothing.

        Example:
            >>> dendromesh.select("cell.swc", ["soma", "axon"]).save("axon.swc")
        """
        WRITERS["tracing"](self, path)


def moved(tracing: Morphology, move: Callable[[Array], Array]) -> Morphology:
    """The tracing with `move` applied to every position: samples, outlines and spine heads."""
    spines = replace(tracing.spines, heads=move(tracing.spines.heads))
    return replace(tracing, points=move(tracing.points), outlines=tuple(map(move, tracing.outlines)), spines=spines)


def scaled(tracing: Morphology, factors: tuple[float, float, float]) -> Morphology:
    """The tracing as the option `scale` makes it. Widths take the mean of the x and y factors."""
    tracing, widening = moved(tracing, lambda points: points * factors), np.mean(factors[:2])
    spines = replace(tracing.spines, diameters=tracing.spines.diameters * widening)
    return replace(tracing, radii=tracing.radii * widening, spines=spines, unit=scaled_unit(tracing.unit, factors))


def skipped(counts: Mapping[str, int]) -> list[Repair]:
    """A repair for each kind of thing that a file holds besides the cell's cable, given by its name in the singular."""
    return [
        Repair(f"skipped_{noun.replace(' ', '_')}s", count, f"skipped the file's {counted(count, noun)}")
        for noun, count in counts.items()
        if count
    ]


def _numbers(source: str, name: str, values: Any, shape: tuple[int, ...]) -> Array:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        raise InputError(source, f"{name} must be an array of numbers") from None
    if array.ndim != len(shape) or any(want not in (-1, got) for want, got in zip(shape, array.shape, strict=True)):
        raise InputError(source, f"{name} must have shape {str(shape).replace('-1', 'n')}, not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(source, f"{name} must be finite", f"row {np.argwhere(~np.isfinite(array))[0, 0]}")
    return array


def _rows(source: str, name: str, values: Any, shape: tuple[int, ...], low: int, end: int) -> Array:
    array = _numbers(source, name, values, shape)
    wrong = (array % 1 != 0) | (array < low) | (array >= end)
    if wrong.any():
        cause = f"{name} must be whole numbers from {low} to {end - 1}, not {array[wrong][0]:g}"
        raise InputError(source, cause, f"row {np.argwhere(wrong)[0, 0]}")
    exact = np.asarray(values)
    return (exact if exact.dtype.kind in "iu" else array).astype(np.int64)
