"""Colours that readers with any common colour blindness can tell apart. Functions return linear RGB."""

import re
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import OptionError
from ..morphology.model import APICAL, AXON, BASAL, SOMA

# Evenly spaced samples of the published maps. Viridis and plasma are by van der Walt and Smith, cividis by Nuñez,
# Anderton and Renslow, and coolwarm by Moreland.
COLOR_MAPS = {
    "viridis": "440154 481f70 443983 3b528b 31688e 287c8e 21918c 20a486 35b779 5ec962 90d743 c8e020 fde725",
    "plasma": "0d0887 3a049a 5c01a6 7e03a8 9c179e b52f8c cc4778 de5f65 ed7953 f89540 fdb42f fbd524 f0f921",
    "cividis": "00224e 003170 2a3f6d 434e6c 575d6d 6a6c71 7d7c78 918b78 a59c74 bcae6c d2c060 e9d34e fee838",
    "coolwarm": "3b4cc0 5470de 6f92f3 8db0fe aac7fd c5d6f2 dddcdc efcebd f7b89c f4987a e7745b d1493f b40426",
}
# From Paul Tol's smooth rainbow, without its pale and its darkest end.
_SPECTRUM = "8c4e99 6f4c9b 5568b8 4e79c5 4e96bc 59a5a9 69b190 8cbc68 bebc48 ddaa3c e68e34 e4632d da2222"
# Okabe and Ito's palette.
TYPE_COLORS = {
    SOMA: ("soma", "#f0e442"),
    AXON: ("axon", "#56b4e9"),
    BASAL: ("basal dendrite", "#d55e00"),
    APICAL: ("apical dendrite", "#cc79a7"),
}
OTHER_TYPE = ("other", "#009e73")
SPINE_PARTS = (("spine neck", "#999999"), ("spine head", "#0072b2"))
REGION_OF_INFLUENCE = ("region of influence", "#0072b2")
# For the classes of a user's column: Okabe and Ito's, and then three of Paul Tol's.
CLASSES = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#882255", "#99dd55", "#8877ee")
OTHER_CLASS = "#999999"
_KNOWN_CLASSES = {"input": "#1fb6ff", "output": "#ff5a2a", "other": OTHER_CLASS, "none": OTHER_CLASS}
_NAMED = {
    "black": "000000",
    "white": "ffffff",
    "grey": "808080",
    "gray": "808080",
    "red": "e02020",
    "orange": "e69f00",
    "yellow": "f0e442",
    "green": "20d060",
    "cyan": "20d0e0",
    "blue": "0072b2",
    "magenta": "e040d0",
}


def to_linear(srgb: Array) -> Array:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


def parse_color(text: str, name: str = "a colour") -> Array:
    digits = _NAMED.get(text.strip().lower(), text.strip().removeprefix("#"))
    if not re.fullmatch(r"([0-9a-fA-F]{3}){1,2}", digits):
        raise OptionError(f"{name} must be #rrggbb or one of {', '.join(_NAMED)}, not {text!r}")
    if len(digits) == 3:
        digits = "".join(2 * digit for digit in digits)
    return to_linear(np.array(list(bytes.fromhex(digits))) / 255)


def is_dark(color: Array) -> bool:
    return bool(color @ (0.2126, 0.7152, 0.0722) < 0.18)


def map_colors(name: str, on_dark: bool, count: int = 17) -> Array:
    """Even stops of a colour map, less the end that would vanish against the background."""
    ends = (0.0, 1.0) if name == "coolwarm" else (0.16, 1.0) if on_dark else (0.0, 0.92)
    return _sample(COLOR_MAPS[name], np.linspace(*ends, count))


def class_colors(names: list[str]) -> Array:
    """Inputs and outputs have the same colours in every figure."""
    spare = iter(CLASSES)
    return np.array([parse_color(_KNOWN_CLASSES.get(name) or next(spare)) for name in names])


def spectral_colors(count: int) -> Array:
    """One colour for each cell, from violet to red. A few cells keep off the ends, which are hard to see."""
    return _sample(_SPECTRUM, np.linspace(*((0.22, 0.82) if count < 4 else (0.0, 1.0)), count))


def _sample(stops: str, shares: Array) -> Array:
    colors = np.array([parse_color(stop) for stop in stops.split()])
    return np.column_stack([np.interp(shares, np.linspace(0, 1, len(colors)), channel) for channel in colors.T])


def to_hex(color: Any) -> str:
    linear = np.clip(color, 0, 1)
    srgb = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return "#" + np.round(255 * srgb).astype(np.uint8).tobytes().hex()
