"""The options of a figure."""

import numbers
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import OptionError
from ..options import Options, option
from .close_ups import CloseUp
from .colors import COLOR_MAPS, parse_color

SIDES = (16, 16384)
MAX_FRAMES = 9999
FAINT = "faint"
STYLES = ("em", "clay", "glass", "fluorescence", "ink", FAINT)


@dataclass(frozen=True, kw_only=True)
class LookOptions(Options):
    style: str = option(
        "choice",
        "em",
        "Electron microscope, matte clay, glass to see inside, fluorescence on black, flat ink, or a faint ghost",
        choices=STYLES,
    )
    color_by: str = option(
        "choice",
        "cell",
        "Colour by cell, neurite type, branch order, radius, path distance, deviation, data, or density of synapses",
        choices=("cell", "type", "order", "radius", "distance", "deviation", "data", "density"),
    )
    data_column: str | None = option("text", None, "The column of the table of data that the colours show")
    color_map: str = option("choice", "viridis", "The colours of a quantity or of activity", choices=tuple(COLOR_MAPS))
    color: str | None = option("text", None, "One colour for every cell: a name or #rrggbb")
    low: float | None = option("float", None, "The value at the bottom of the colour bar", low=-1e30, high=1e30)
    high: float | None = option("float", None, "The value at the top of the colour bar", low=-1e30, high=1e30)
    transparency: float = option("float", 0.0, "How far the membrane fades where activity is low", low=0, high=1)
    background: str | None = option("text", None, "transparent, a colour's name or #rrggbb; each style has its own")


@dataclass(frozen=True, kw_only=True)
class ShotOptions(Options):
    view: str = option(
        "choice",
        "best",
        "The cell's widest face, or along z (front), x (side) or y (top)",
        choices=("best", "front", "side", "top"),
    )
    perspective: bool = option("bool", False, "Use perspective; the scale bar is then true in the picture's middle")
    close_up: str | None = option(
        "text", None, "Frame sample:ID, neurite:ID, spine:NUMBER, soma, axon, basal or apical; or in Blender, selection"
    )
    depth_of_field: float = option(
        "float", 0.0, "Blur what is before and behind the subject; 1 is a fair amount", low=0, high=20
    )
    inset: bool = option("bool", False, "Show where the picture lies in the whole cell")
    zoom: float = option("float", 1.0, "Magnify this many times", low=0.01, high=10_000)
    look_at: tuple[float, float, float] | None = option(
        "point",
        None,
        "The point in the picture's middle, in the tracing's coordinates; a zoomed view takes the somata",
        low=-1e30,
        high=1e30,
    )
    collage: bool = option("bool", False, "Lay the cells out side by side, at one scale")
    scale_bar: float | None = option("float", None, "The scale bar's length; 0 leaves it out", low=0, high=1e30)
    unit: str = option(
        "text", "µm", "The unit of the coordinates, as the captions name it; a tracing may state its own"
    )
    legend: bool = option("bool", True, "Show what the colours mean")
    print_width: float = option(
        "float", 85.0, "Make labels 7 points high in a print so many millimetres wide", low=30, high=5000
    )
    least_width: float = option("float", 2.0, "Draw no branch thinner than this many pixels", low=0, high=50)
    samples: int = option("int", 32, "Light paths for each pixel", low=1, high=65_536)
    size: tuple[int, int] | None = option("data", None, "Width and height in pixels; by default it fits the cells")


@dataclass(frozen=True, kw_only=True)
class MotionOptions(Options):
    turntable: bool = option("bool", False, "Circle the cells once")
    growth: bool = option("bool", False, "Grow the membrane out from the soma")
    frames: int | None = option("int", None, "The length of an animation", low=1, high=MAX_FRAMES)
    fps: int = option("int", 24, "Frames a second", low=1, high=240)
    sculpting: bool = option("bool", False, "Show a sphere being drawn out into the cell, step by step")

    @property
    def moves(self) -> bool:
        """Whether these options alone make an animation."""
        return self.turntable or self.growth or self.sculpting


@dataclass(frozen=True, kw_only=True)
class ActivityOptions(Options):
    node: int | None = option("int", None, "The cell's node id in the activity file", low=0)
    population: str | None = option("text", None, "The population to read, in a report that has several")
    start: float | None = option("float", None, "Play the activity from this time", low=-1e30, high=1e30)
    stop: float | None = option("float", None, "Play the activity up to this time", low=-1e30, high=1e30)
    time: float | None = option("float", None, "Show the activity at this one time", low=-1e30, high=1e30)


@dataclass(frozen=True, kw_only=True)
class SynapseOptions(Options):
    synapse_color: str | None = option(
        "text", None, "Colour synapses by this column; by default, inputs and outputs differ"
    )
    synapse_filter: str | None = option("text", None, "Show only some, as in 'roi = AL(R), LH(R); confidence > 0.9'")
    synapse_size: float | None = option(
        "float", None, "Their diameter in pixels; by default it suits their number", low=0.5, high=1000
    )
    synapse_scale: tuple[float, float, float] = option(
        "factors",
        (1.0, 1.0, 1.0),
        "Multiply the table's coordinates by this, to get those of the tracing's file",
        low=1e-12,
        high=1e12,
    )


@dataclass(frozen=True)
class ObjectStyle:
    """How one object departs from the figure's look."""

    style: str | None = None
    color: str | None = None
    opacity: float | None = None

    @classmethod
    def parse(cls, text: Any) -> "ObjectStyle":
        """From a style, a colour and an opacity, or any of them, as in "clay,red,0.5"."""
        found: dict[str, Any] = {}
        for word in map(str.strip, text.split(",") if isinstance(text, str) else map(str, np.atleast_1d(text))):
            if word.lower() in STYLES:
                found["style"] = word.lower()
            elif re.fullmatch(r"[01]?\.\d+|[01]\.?", word) and float(word) <= 1:
                found["opacity"] = float(word)
            else:
                parse_color(word, f"what is neither a style ({', '.join(STYLES)}) nor an opacity from 0 to 1")
                found["color"] = word
        return cls(**found)


def parse_plane(text: str) -> tuple[int, float]:
    """The axis and the place of a plane such as "x=5700"."""
    if not (found := re.fullmatch(r"\s*([xyz])\s*=\s*([-+]?\d+\.?\d*(e[-+]?\d{1,2})?)\s*", str(text).lower())):
        raise OptionError(f"mirror must be a plane, such as x=5700, not {text!r}")
    return "xyz".index(found[1]), float(found[2])


@dataclass(frozen=True, kw_only=True)
class FigureOptions(SynapseOptions, ActivityOptions, MotionOptions, ShotOptions, LookOptions):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.close_up and CloseUp.parse(self.close_up) and self.look_at is not None:
            raise OptionError("close_up and look_at each aim the camera; give one of them")
        if self.inset and self.turntable:
            raise OptionError("an inset is drawn from one side, so it cannot go with a turntable")
        if self.size is not None:
            object.__setattr__(self, "size", parse_size(self.size))
        if self.color is not None:
            parse_color(self.color, "color")
        if self.background not in (None, "transparent"):
            parse_color(str(self.background), "background")
        for first, last in (("low", "high"), ("start", "stop")):
            ends = getattr(self, first), getattr(self, last)
            if None not in ends and ends[0] >= ends[1]:
                raise OptionError(f"{first} ({ends[0]:g}) must be less than {last} ({ends[1]:g})")
        if self.sculpting and (self.growth or self.color_by != "cell"):
            raise OptionError("sculpting has its own motion and colours, so it cannot go with growth or color_by")
        if self.time is not None and (self.start, self.stop) != (None, None):
            raise OptionError("time shows one moment, so it cannot go with start or stop")

    def as_json(self) -> dict[str, Any]:
        return super().as_json() | {"size": self.size and list(self.size)}


def parse_size(size: Any) -> tuple[int, int]:
    """Width and height from "1920x1080" or from a pair."""
    if isinstance(size, str):
        match = re.fullmatch(r"\s*(\d{1,9})\s*[xX\N{MULTIPLICATION SIGN},]\s*(\d{1,9})\s*", size)
        sides = [int(side) for side in match.groups()] if match else []
    else:
        sides = list(size) if hasattr(size, "__iter__") else []
    if len(sides) != 2 or not all(isinstance(side, numbers.Integral) for side in sides):
        raise OptionError(f"size must be a width and a height in pixels, such as 1920x1080, not {size!r}")
    if not SIDES[0] <= min(sides) <= max(sides) <= SIDES[1]:
        raise OptionError(f"each side of size must lie between {SIDES[0]} and {SIDES[1]} pixels, not {size!r}")
    return int(sides[0]), int(sides[1])
