"""Labelled axes and a legend on a drawing."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..figures.colors import OTHER_TYPE, TYPE_COLORS
from ..morphology.measures import type_name
from ..rounding import round_below
from .drawing import FONT_SIZE, GRID, INK, Lines, PlotDrawing, Words, text_width

LINE_HEIGHT = 1.4 * FONT_SIZE
_TICK, _SWATCH = 4, 14
# Pixels between ticks, at least.
_ACROSS, _UP = 45, 28
# With the figures' own, the rest of Okabe and Ito's palette, and three of Paul Tol's.
_OTHER_COLORS = (OTHER_TYPE[1], "#0072b2", "#e69f00", "#882255", "#999933", "#332288")
_REST = ("other types", "#888888")


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float


class Axis(NamedTuple):
    """It runs from 0 to `high`."""

    label: str
    high: float
    whole_numbers: bool = False

    def ticks(self, length: float, spacing: float) -> Array:
        # Rounding down shortens a step by up to 2.5 times.
        step = max(round_below(2.5 * self.high * spacing / length), 1 if self.whole_numbers else 0)
        return step * np.arange(math.floor(self.high / step + 1e-9) + 1)


class Axes:
    """Draws its frame into `box`, and then takes lines in the units of its two axes."""

    def __init__(self, drawing: PlotDrawing, box: Box, across: Axis, up: Axis) -> None:
        bottom = box.bottom - 2 * LINE_HEIGHT - _TICK
        levels = up.ticks(bottom - box.top, _UP)
        left = box.left + LINE_HEIGHT + max(text_width(_number(level)) for level in levels) + 2 * _TICK
        right = box.right - text_width(_number(round_below(across.high))) / 2
        self.drawing, self.area = drawing, Box(left, box.top, right, bottom)
        self._scale = np.array([(right - left) / across.high, (box.top - bottom) / up.high])
        frame, grid = [[(left, box.top), (left, bottom)], [(left, bottom), (right, bottom)]], []
        for value in across.ticks(right - left, max(_ACROSS, text_width(_number(round_below(across.high))) + 10)):
            x = left + value * self._scale[0]
            frame.append([(x, bottom), (x, bottom + _TICK)])
            grid.append([(x, box.top), (x, bottom)])
            drawing.words.append(Words(_number(value), x, bottom + _TICK + 1.1 * FONT_SIZE, "middle"))
        for value in levels:
            y = bottom + value * self._scale[1]
            frame.append([(left - _TICK, y), (left, y)])
            drawing.words.append(Words(_number(value), left - 1.5 * _TICK, y + 0.35 * FONT_SIZE, "end"))
        drawing.lines += [Lines(np.array(grid), GRID, 1), Lines(np.array(frame), INK, 1)]
        middle = min((left + right) / 2, box.right - text_width(across.label) / 2)
        drawing.words.append(Words(across.label, middle, box.bottom - 0.3 * FONT_SIZE, "middle"))
        drawing.words.append(Words(up.label, box.left + FONT_SIZE, (box.top + bottom) / 2, "middle", turned=True))

    def draw(self, ends: Array, color: str, width: float) -> None:
        self.drawing.lines.append(Lines(ends * self._scale + (self.area.left, self.area.bottom), color, width))


def _number(value: float) -> str:
    return f"{value:.6g}"


def type_colors(codes: Array) -> dict[int, tuple[str, str]]:
    """The name and the colour of each type. The standard ones have their colours of the figures."""
    others = iter(_OTHER_COLORS)
    colors = {}
    for code in np.unique(codes).tolist():
        color = TYPE_COLORS[code][1] if code in TYPE_COLORS else next(others, None)
        colors[code] = (type_name(code), color) if color else _REST
    return colors


def draw_legend(drawing: PlotDrawing, box: Box, entries: dict[str, str]) -> float:
    """Names with their colours, in rows from the top of the box. Returns where the rows end."""
    x, y = box.left, box.top + LINE_HEIGHT / 2
    for name, color in entries.items():
        width = _SWATCH + _TICK + text_width(name)
        if x > box.left and x + width > box.right:
            x, y = box.left, y + LINE_HEIGHT
        drawing.lines.append(Lines(np.array([[(x, y), (x + _SWATCH, y)]]), color, 3))
        drawing.words.append(Words(name, x + _SWATCH + _TICK, y + 0.35 * FONT_SIZE))
        x += width + 2 * _TICK
    return y + LINE_HEIGHT
