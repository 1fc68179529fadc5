"""What a circuit file says: which morphology goes where."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..table import number, plain

MAX_CELLS = 100_000
FARTHEST = 1e30
POSITION = ("x", "y", "z")
SONATA_ANGLES = tuple(f"rotation_angle_{axis}axis" for axis in "xyz")


@dataclass(frozen=True, eq=False)
class Placement:
    """`place` says where in the circuit's file this cell is listed. With `recenter`, it turns about its soma."""

    file: str
    node_id: int
    population: str
    position: Array
    rotation: Array
    place: str
    recenter: bool = True
    name: str = ""


@dataclass
class Listing:
    """`folders` or containers may hold the morphologies, likeliest first. `problems` name the rows left out."""

    folders: list[Path]
    placements: list[Placement] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


class Attributes(NamedTuple):
    """What is `given` for one cell, as text or as numbers, at a `place` in its file."""

    given: Mapping[str, Any]
    source: str
    place: str

    def fault(self, cause: str) -> InputError:
        return InputError(self.source, cause, self.place)

    def has_any(self, names: Sequence[str]) -> bool:
        return any(name in self.given for name in names)

    def numbers(self, names: Sequence[str], default: int | str = "") -> list[float]:
        return [
            number(plain(str(self.given.get(name, default))).strip(), name, self.source, self.place) for name in names
        ]

    def position(self) -> Array:
        if np.abs(position := np.array(self.numbers(POSITION))).max() > FARTHEST:
            raise self.fault(f"the position is beyond the limit of {FARTHEST:g}")
        return position

    def rotation(self, quaternion: Sequence[str]) -> Array:
        """By the quaternion whose parts have these names, or else by SONATA's angles."""
        if not self.has_any(quaternion):
            return euler_rotation(self.numbers(SONATA_ANGLES, 0), "zyx")
        if not any(parts := self.numbers(quaternion)):
            raise self.fault("the quaternion is zero")
        return quaternion_rotation(parts)


def euler_rotation(radians: Sequence[float], order: str) -> Array:
    """Turn about the fixed x, y and z axes by these three angles, taking the axes in `order`."""
    matrix = np.eye(3)
    for axis in map("xyz".index, order):
        half = radians[axis] / 2
        matrix = quaternion_rotation([np.cos(half), *(np.sin(half) * np.eye(3)[axis])]) @ matrix
    return matrix


def quaternion_rotation(quaternion: Sequence[float]) -> Array:
    """The rotation of a non-zero quaternion (w, x, y, z)."""
    scaled = np.asarray(quaternion, float) / np.abs(quaternion).max()
    w, x, y, z = scaled / np.linalg.norm(scaled)
    turn = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    return np.eye(3) + 2 * w * turn + 2 * turn @ turn
