"""Spines as arrays, with one row for each. Lengths are in micrometres."""

from dataclasses import dataclass, replace
from typing import Self

from ..arrays import Array

# A vertex's `spine_part`.
SHAFT, NECK, HEAD, PSD = 0, 1, 2, 3
KINDS = ("thin", "mushroom", "stubby", "traced")
SIZES = ("neck_diameter", "neck_length", "head_diameter", "head_length")
MAX_SPINES = 100_000
# The thinnest neck that has been measured is 0.027, and the largest thorny excrescences are a few across.
THINNEST, LARGEST = 0.02, 50.0
_DECIMALS = 5


@dataclass(frozen=True, eq=False)
class PerSpine:
    """Arrays that all have a row for each spine."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(self, **{name: values[rows] for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Spines(PerSpine):
    """The head is an ellipsoid whose lower pole lies `neck_length` along the axis from the `base`.

    `direction` points from the base to the head's centre. `number` counts from 1. `kind` is one of `KINDS`, or "".
    """

    number: Array
    kind: Array
    base: Array
    direction: Array
    neck_diameter: Array
    neck_length: Array
    head_diameter: Array
    head_length: Array

    def put(self, rows: Array, others: "Spines") -> None:
        for name, values in vars(self).items():
            values[rows] = getattr(others, name)

    def rounded(self) -> Self:
        """With the digits that a table holds. Only such spines are meshed, so a table gives the same mesh again."""
        return replace(self, **{name: getattr(self, name).round(_DECIMALS) for name in ("base", "direction", *SIZES)})

    def columns(self) -> dict[str, Array]:
        places = dict(zip(("x", "y", "z", "dx", "dy", "dz"), [*self.base.T, *self.direction.T], strict=True))
        return {"spine": self.number, "kind": self.kind} | places | {name: getattr(self, name) for name in SIZES}
