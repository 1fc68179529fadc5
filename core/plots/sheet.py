"""The dendrogram and the Sholl plot of a tracing, alone or side by side under one legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..morphology.measures import type_name
from ..units import symbol
from .axes import LINE_HEIGHT, Axes, Axis, Box, draw_legend, type_colors
from .dendrogram import Dendrogram
from .drawing import FONT_SIZE, INK, PlotDrawing, Words

PLOTS = ("dendrogram", "sholl")
_MARGIN, _GAP = 8, 24
_HEADROOM = 1.04


@dataclass(frozen=True, eq=False)
class Plots:
    """What the plots show. `sholl` is as `info` gives it, and `unit` is the tracing's, if it is known."""

    dendrogram: Dendrogram
    sholl: dict[str, Any]
    unit: str | None

    def _length(self, name: str) -> str:
        return f"{name} ({symbol(self.unit)})" if self.unit else f"{name} (as traced)"

    def draw(self, width: int, height: int, plots: Sequence[str] = PLOTS, title: str = "") -> PlotDrawing:
        drawing, colors = PlotDrawing(width, height), type_colors(self.dendrogram.types)
        top = _MARGIN + LINE_HEIGHT if title else _MARGIN
        if title:
            drawing.words.append(Words(title, _MARGIN, _MARGIN + FONT_SIZE))
        legend = dict(colors.values()) | ({"all": INK} if "sholl" in plots and len(colors) > 1 else {})
        top = draw_legend(drawing, Box(_MARGIN, top, width - _MARGIN, height), legend)
        pitch = (width - 2 * _MARGIN + _GAP) / len(plots)
        for column, name in enumerate(plots):
            box = Box(_MARGIN + column * pitch, top, _MARGIN + (column + 1) * pitch - _GAP, height - _MARGIN)
            (self._draw_sholl if name == "sholl" else self._draw_dendrogram)(drawing, box, colors)
        return drawing

    def _draw_dendrogram(self, drawing: PlotDrawing, box: Box, colors: dict[int, tuple[str, str]]) -> None:
        ends, types, tips = self.dendrogram
        across = Axis(self._length("Path distance"), _HEADROOM * ends[..., 0].max(initial=0) or 1.0)
        axes = Axes(drawing, box, across, Axis("Tips", tips + 1, whole_numbers=True))
        # Thin enough for neighbouring rows to stay apart, as long as that leaves something to see.
        width = float(np.clip(0.45 * (axes.area.bottom - axes.area.top) / (tips + 1), 0.4, 1.5))
        for color in dict(colors.values()).values():
            codes = [code for code, (_, own) in colors.items() if own == color]
            axes.draw(ends[np.isin(types, codes)], color, width)

    def _draw_sholl(self, drawing: PlotDrawing, box: Box, colors: dict[int, tuple[str, str]]) -> None:
        radii, total = np.array(self.sholl["radii"]), self.sholl["total"]
        across = Axis(self._length("Distance from soma"), _HEADROOM * radii.max(initial=0) or 1.0)
        axes = Axes(drawing, box, across, Axis("Crossings", _HEADROOM * max([*total, 1]), whole_numbers=True))
        curves = {INK: np.array(total)} if len(colors) > 1 else {}
        for code, (_, color) in colors.items():
            curves[color] = np.add(curves.get(color, 0), self.sholl["types"][type_name(code)])
        for color, counts in curves.items():
            # A type's curve comes down to the axis, but does not run along it.
            points, shown = np.column_stack([radii, counts]), counts[:-1] + counts[1:] > 0
            ends = np.stack([points[:-1], points[1:]], axis=1)[shown] if len(points) > 1 else points[:, None][:, [0, 0]]
            axes.draw(ends, color, 3.0 if color == INK else 1.6)
