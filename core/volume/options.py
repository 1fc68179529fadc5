"""The options of a volume mesh."""

from dataclasses import dataclass

from ..errors import OptionError
from ..options import Options, option

MESHERS = ("gmsh", "tetgen")
# NEURON's own limit.
MAX_NSEG = 32767


@dataclass(frozen=True, kw_only=True)
class VolumeOptions(Options):
    box: float | None = option(
        "float", None, "Also fill the space around the cells, out to this far beyond their bounds", low=1e-30, high=1e30
    )
    max_volume: float | None = option("float", None, "Let no tetrahedron be larger than this", low=1e-90, high=1e90)
    mesher: str = option(
        "choice",
        "auto",
        "Gmsh's HXT, or TetGen; auto tries first the one that suits the surface",
        choices=("auto", *MESHERS),
    )
    time_limit: float | None = option(
        "float",
        None,
        "Stop a mesher after this many seconds; by default 120, and 200 more for each million tetrahedra predicted",
        low=1e-3,
        high=1e6,
    )
    er: float | None = option(
        "float",
        None,
        "Run a tube of endoplasmic reticulum through the cable, of this share of its radius",
        low=0.02,
        high=1,
    )
    spine_er: float | None = option(
        "float", None, "Run the reticulum into this share of the spines too, the largest first", low=1e-6, high=1
    )
    interfaces: bool = option("bool", False, "Name the triangles between every two compartments")
    tags: str = option(
        "choice",
        "standard",
        "Give each neurite type the same tag in every cell, or number the groups from 1 to N as STEPS 4 needs",
        choices=("standard", "dense"),
    )
    nseg: int | None = option(
        "int",
        None,
        "Tabulate the area and volume of NEURON's segments, with this many in a section",
        low=1,
        high=MAX_NSEG,
    )
    segment_length: float | None = option(
        "float",
        None,
        "Tabulate them with the least odd nseg that makes no segment longer than this",
        low=1e-30,
        high=1e30,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.spine_er and not self.er:
            raise OptionError("spine_er takes the reticulum into spines, so it needs er")
        if self.nseg and self.segment_length:
            raise OptionError("nseg and segment_length each divide NEURON's sections; give one of them")

    @property
    def tabulates(self) -> bool:
        return bool(self.nseg or self.segment_length)


@dataclass(frozen=True, kw_only=True)
class TissueOptions(Options):
    """How the cells of a circuit share their space."""

    gap: float | None = option(
        "float",
        None,
        "Space left between neighbours; by default half a thin neurite's radius, or 1/50 of a serial section",
        low=1e-30,
        high=1e12,
    )
