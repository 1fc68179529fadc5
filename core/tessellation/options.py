"""The options of the builder, and of scenes of many cells."""

from dataclasses import dataclass
from typing import Any

from ..errors import OptionError
from ..options import option
from ..scaffold.options import ScaffoldOptions

MAX_LEVEL = 16
MAX_FACES = 100_000_000
POISSON = 0.3


@dataclass(frozen=True, kw_only=True)
class TessOptions(ScaffoldOptions):
    level: int = option(
        "int",
        4,
        "Finest level of detail: a ring has four times this many vertices, and 1 is the coarse mesh",
        low=1,
        high=MAX_LEVEL,
    )
    poisson: float = option(
        "float", POISSON, "Poisson's ratio of the soma: lower values let it swell", low=0, high=0.49
    )
    smooth_path: bool = option("bool", True, "Curve the path between traced points")
    camera: tuple[float, float, float] | None = option(
        "point", None, "Refine by size on screen as seen from here or, if a reach is set, by distance from here"
    )
    focus: tuple[float, float, float] | None = option("point", None, "Refine what is near this point")
    reach: float | None = option(
        "float", None, "Keep full detail within this distance of the camera or the focus", low=1e-30, high=1e30
    )
    importance: object = option("data", None, "A number from 0 (coarse) to 1 (finest) for each sample of the tracing")

    @property
    def asks_to_part(self) -> bool:
        return self.contacts == "never-fuse" or (self.contacts == "separate" and self.max_move is not None)


@dataclass(frozen=True, kw_only=True)
class CircuitOptions(TessOptions):
    level: int = option("int", 6, "Finest level of detail, for what is largest on screen", low=1, high=MAX_LEVEL)
    max_faces: int = option(
        "int",
        10_000_000,
        "Lower the detail until all cells together have at most this many triangles",
        low=1,
        high=MAX_FACES,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.asks_to_part:
            raise OptionError("a circuit's branches stay where they were traced; leave out max_move and never-fuse")

    def shaping(self) -> dict[str, Any]:
        """The options that decide the coarse mesh."""
        return {name: self.as_json()[name] for name in (*ScaffoldOptions.declared(), "poisson")}
