"""The scale bar, the legend and the time stamp: flat objects just in front of the camera, laid out in pixels."""

import math
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array
from ..core.errors import OptionError
from ..core.figures.colors import is_dark
from ..core.figures.framing import MARGIN
from ..core.figures.legends import ColorBar, Legend, length_text, number_text
from ..core.figures.options import FigureOptions
from ..core.rounding import round_below
from ..scene.nodes import Graph
from ..scene.objects import write_attribute
from .clock import GLYPH, SYMBOLS, Clock
from .coloring import palette_group
from .lettering import lettering
from .nodes import owned, tree_of
from .stage import GLOW_ABOVE, Lens, collection_of, part
from .surfaces import PART

_LEVEL = "dendromesh_level"
_LONGEST_NAME = 28
_LINE = 1.45
# The left part of the footer is the scale bar's.
_SCALE_BAR_SHARE = 0.2
# In millimetres: this gives capitals the height that they have in type of 7 points.
_EM_IN_PRINT = 2.7
# In pixels. The sheet's layers lie this far apart in all, with its plates at the back.
_PLATE_DEPTH = 7
_HALO = 0.09


def text_size(size: tuple[int, int], options: FigureOptions) -> float:
    return max(
        min(_EM_IN_PRINT / options.print_width * size[0], size[1] / 14),
        0.024 * math.sqrt(size[0] * size[1]),
        min(12, min(size) / 12),
    )


def footer_height(size: tuple[int, int], legend: Legend, options: FigureOptions) -> float:
    """The pixels that the captions take above the bottom margin."""
    rows, scale = _fitted_rows(size, legend, text_size(size, options))
    lines = 2.9 if legend.bar else len(rows) * scale * _LINE
    return text_size(size, options) * max(lines, 1.7 * (options.scale_bar != 0))


def clear_captions(scene: Any) -> None:
    for obj in [obj for obj in scene.objects if obj.get(PART) == "caption"]:
        bpy.data.batch_remove([obj, obj.data])


class Captions:
    """Draws on a sheet at `depth`, whose unit is one pixel and whose origin is the picture's bottom left.

    `cells` are points of the cells in those pixels. A caption that would lie over any gets a plate behind it.
    On a clear background it gets a halo instead, which shows on a page of any colour.
    `boxes` are the captions' left, bottom, right and top, as shares of the picture.
    """

    def __init__(
        self,
        scene: Any,
        lens: Lens,
        depth: float,
        background: Array,
        glowing: bool,
        cells: Array,
        options: FigureOptions,
    ) -> None:
        self.scene, self.size, self.background, self.cells = scene, lens.size, background, cells[:, :2]
        self.lens, self.is_clear, self.boxes = lens, options.background == "transparent", list[tuple[float, ...]]()
        self.thickness, self._made = (_PLATE_DEPTH + 1) * lens.pixel_at(depth), list[Any]()
        self.em, self.margin = text_size(lens.size, options), round(MARGIN * min(lens.size))
        self.ink = (GLOW_ABOVE if glowing else 0.85 if is_dark(background) else 0.01,) * 3
        self.sheet = part(scene, "captions", parent=lens.camera)
        pixel, camera_scale = lens.pixel_at(depth), np.array(lens.camera.matrix_world.to_scale())
        self.sheet.location = (lens.corner[0] * pixel, lens.corner[1] * pixel, -depth) / camera_scale
        self.sheet.scale = pixel / camera_scale
        self.brightest = GLOW_ABOVE if glowing else 1

    def scale_bar(self, pixel: float, length: float | None, unit: str, where: str = "") -> list[Any]:
        """Gives the objects that it is made of."""
        first = len(self._made)
        length = length or round_below(_SCALE_BAR_SHARE * self.size[0] * pixel)
        left, width = self.margin, length / pixel
        if width > self.size[0] - 2 * left:
            shown = f"{(self.size[0] - 2 * left) * pixel:.4g} {unit}"
            raise OptionError(f"a scale bar of {length:g} {unit} is longer than the {shown} that the picture shows")
        thickness = max(round(self.em / 6), 3)
        self._box("scale bar", left, self.margin, width, thickness, self.ink)
        if self.is_clear:
            rim = _HALO * self.em / 2
            self._box("halo", left, self.margin - rim, width, thickness + 2 * rim, self.background).location.z = -1
        label = self._text(length_text(length, unit) + where, left, self.margin + thickness + 0.4 * self.em)
        self._plate(left, self.margin, left + max(width, _width(label)), label.location.y + 0.65 * self.em)
        return self._made[first:]

    def legend(self, legend: Legend) -> None:
        """Swatches stand in rows at the bottom right, or beside the colour bar."""
        edge = right = float(self.size[0] - self.margin)
        left, base, top = right, float(self.margin), 0.0
        if legend.bar:
            left = self._color_bar(legend.bar, right, base) - 0.5 * self.em
            right, base, top = left - 0.6 * self.em, base + 1.03 * self.em, base + 2.6 * self.em
        rows, scale = _fitted_rows(self.size, legend, self.em)
        em = scale * self.em
        for row in reversed(rows):
            x = right
            for name, color in reversed(row):
                x -= _width(self._text(name, x, base, "RIGHT", scale)) + 0.62 * self.em + 0.33 * em
                color = color * min(self.brightest / max(color.max(), 1e-9), 1) if color.ndim else color
                self._box("swatch", x, base - 0.04 * em, 0.62 * self.em, 0.62 * self.em, color)
                left, x = min(left, x), x - 0.9 * em
            base, top = base + _LINE * em, max(top, base + 0.7 * em)
        if top:
            self._plate(left, self.margin, edge, top)

    def note(self, words: str, top: float) -> float:
        """At the right, below the height `top`, something that the picture itself does not tell. Gives the next top."""
        x, y = float(self.size[0] - self.margin), top - 0.6 * self.em
        self._plate(x - _width(self._text(words, x, y, "RIGHT", 0.85)), y, x, top)
        return y - self.em

    def key(self, legend: Legend, top: float) -> None:
        """A legend with a title, as a column. It stands at the right below `top`, or where it hides less."""
        if not legend.title:
            return
        earlier = len(self._made)
        right, y = float(self.size[0] - self.margin), top - 0.7 * self.em
        left = right - _width(self._text(legend.title, right, y, "RIGHT"))
        if legend.bar:
            y -= 2 * self.em
            left = min(left, self._color_bar(legend.bar, right, y))
        angles, radius = np.linspace(0, 2 * np.pi, 24, endpoint=False), 0.3 * self.em
        for name, color in legend.swatches:
            y -= 1.15 * self.em
            left = min(left, right - self.em - _width(self._text(_shortened(name), right - self.em, y, "RIGHT", 0.9)))
            ring = radius * np.column_stack([np.cos(angles) - 1, np.sin(angles) + 1]) + (right, y)
            self.polygons("swatch", ring[None], color, 0)
        across, up = self._way_clear(np.array([left, y]), np.array([right, top]))
        for obj in self._made[earlier:]:
            obj.location.x, obj.location.y = obj.location.x + across, obj.location.y + up
        self._plate(left + across, y + up, right + across, top + up)

    def _way_clear(self, low: Array, high: Array) -> Array:
        """The least shift, to the left and down, after which a box hides least of the cells, and no caption."""
        steps = np.stack(np.meshgrid(*[np.linspace(0, 1, 9)] * 2), axis=-1).reshape(-1, 2)
        shifts = np.rint(steps[np.argsort(steps @ (1, 1.1), kind="stable")] * np.minimum(self.margin - low, 0))
        taken, points = np.reshape(self.boxes, (-1, 2, 2)) * self.size, self.cells[:: len(self.cells) // 20_000 + 1]

        def hidden(shift: Array) -> tuple[bool, int]:
            start, stop = low + shift - 0.45 * self.em, high + shift + 0.45 * self.em
            overlaps = ((taken[:, 0] < stop) & (taken[:, 1] > start)).all(axis=1).any()
            return bool(overlaps), int(((points > start) & (points < stop)).all(axis=1).sum())

        return np.asarray(min(shifts, key=hidden))

    def polygons(self, role: str, corners: Array, color: Any, depth: float) -> None:
        """`corners` is (polygons, corners, 2), in pixels. Those that overlap must have one colour."""
        data = bpy.data.meshes.new(f"Dendromesh {role}")
        faces = np.arange(corners.size // 2).reshape(corners.shape[:2])
        data.from_pydata(np.pad(corners.reshape(-1, 2), ((0, 0), (0, 1))).tolist(), [], faces.tolist())
        self._place(data, 0, 0, color).location.z = -depth

    def outline(self, role: str, box: Array, line: float, color: Any, depth: float) -> None:
        """Round a `box` of two corners."""
        wider = box + np.array([[-line], [line]])
        inner, outer = (np.array([(a, b), (c, b), (c, d), (a, d)]) for (a, b), (c, d) in (box, wider))
        self.polygons(
            role, np.stack([inner, outer, np.roll(outer, -1, 0), np.roll(inner, -1, 0)], axis=1), color, depth
        )

    def panel(self, box: Array, line: float) -> None:
        """A framed ground for a drawing."""
        (x, y), (width, height) = box[0], np.ptp(box, axis=0)
        self._box("plate", x, y, width, height, self.background).location.z = -_PLATE_DEPTH
        self.outline("frame", box, line, (np.array(self.ink) + 3 * self.background) / 4, 4)
        self.boxes.append(tuple((box / self.size).ravel()))

    def time_stamp(self, played: dict[str, Any]) -> None:
        x, y = float(self.margin), self.size[1] - self.margin - 0.7 * self.em
        if played["step"]:
            x, words = self._clock(Clock(played["start"], played["step"], played["frames"]), x, y), ""
        else:
            words = f"{number_text(played['start'])} "
        label = self._text(words + played["time_unit"], x, y)
        self._plate(self.margin, y, x + _width(label), y + 0.7 * self.em)

    def _clock(self, clock: Clock, x: float, y: float) -> float:
        """Returns its right end."""
        shapes = [self._glyphs(symbol, "CENTER") for symbol in SYMBOLS]
        points: list[list[float]] = []
        advance, faces, marks = 0.55 * self.em, [], []
        for place in reversed(range(clock.whole_places + clock.decimals + (clock.start < 0))):
            if place == clock.decimals - 1:
                self._text(".", x + 0.11 * self.em, y, "CENTER")
                x += 0.22 * self.em
            for symbol in range(10) if place < clock.whole_places + clock.decimals else (10,):
                corners, polygons = shapes[symbol]
                # Each digit lies a little deeper than the last, and is enlarged to look the same in perspective.
                depth, middle = symbol / 2, np.negative(self.lens.corner)
                flat = middle + (np.add(corners, (x + advance / 2, y)) - middle) * (1 + depth * self.lens.spread)
                faces += (polygons + len(points)).tolist()
                points += np.column_stack([flat, np.full(len(flat), -depth)]).tolist()
                marks += [(10.0**place, symbol, 0)] * len(polygons)
            x += advance
        data = bpy.data.meshes.new("Dendromesh time stamp")
        data.from_pydata(points, [], faces)
        write_attribute(data, GLYPH, np.array(marks), "FACE")
        material = self._place(data, 0, 0, self.ink).data.materials[0] = owned(
            self.scene, "clock", bpy.data.materials.new
        )
        graph = Graph(tree_of(material))
        _flat(material, graph, self.ink, clock.shows(graph))
        return x + 0.25 * self.em

    def _glyphs(self, words: str, align: str, scale: float = 1) -> tuple[Array, Array]:
        # Light is averaged linearly, which makes dark letters look thinner than pale ones.
        corners, faces = lettering(words, 0 if is_dark(self.background) else round(min(0.04, 0.5 / self.em), 3))
        left, right = corners[:, 0].min(), corners[:, 0].max()
        shift = {"LEFT": left, "CENTER": (left + right) / 2, "RIGHT": right}[align]
        return np.subtract(corners, (shift, 0)) * self.em * scale, faces

    def _color_bar(self, bar: ColorBar, right: float, base: float) -> float:
        """Returns its left end."""
        width = min(13 * self.em, 0.4 * self.size[0])
        left, bottom, height = right - width, base + 1.05 * self.em, 0.5 * self.em
        if bar.colors is None:
            self._box("color bar", left, bottom, width, height, np.array([0.0, 1, 1, 0]))
        else:
            for row, color in enumerate(bar.colors):
                self._box(
                    "color bar", left + row * width / len(bar.colors), bottom, width / len(bar.colors), height, color
                )
        if bar.title:
            self._text(bar.title, right, bottom + height + 0.4 * self.em, "RIGHT")
        free = -math.inf
        for value in bar.ticks():
            x, stroke = left + width * bar.share(value), max(self.em / 18, 1)
            self._box("tick", x - stroke / 2, bottom - 0.2 * self.em, stroke, 0.2 * self.em, self.ink)
            half = float(np.ptp(self._glyphs(number_text(value), "CENTER", 0.85)[0][:, 0])) / 2
            x = min(x, self.size[0] - half - 2)
            if x - half >= free:
                self._text(number_text(value), x, base, "CENTER", 0.85)
                free = x + half + 0.4 * self.em
        return left

    def _plate(self, left: float, bottom: float, right: float, top: float) -> None:
        low, high = np.array([left, bottom]) - 0.45 * self.em, np.array([right, top]) + 0.45 * self.em
        self.boxes.append((*(low / self.size), *(high / self.size)))
        if not self.is_clear and ((self.cells > low) & (self.cells < high)).all(axis=1).any():
            plate = self._box("plate", low[0], low[1], high[0] - low[0], high[1] - low[1], self.background)
            plate.location.z, plate.color[3] = -_PLATE_DEPTH, 0.94 if is_dark(self.background) else 0.8

    def _box(self, role: str, x: float, y: float, width: float, height: float, color: Any) -> Any:
        """`color` is RGB, or a level of the palette: one, or one for each corner."""
        data = bpy.data.meshes.new(f"Dendromesh {role}")
        data.from_pydata([(0, 0, 0), (width, 0, 0), (width, height, 0), (0, height, 0)], [], [(0, 1, 2, 3)])
        if np.shape(color) == (3,):
            return self._place(data, x, y, color)
        write_attribute(data, _LEVEL, np.broadcast_to(color, 4))
        return self._place(data, x, y, None)

    def _text(self, words: str, x: float, y: float, align: str = "LEFT", scale: float = 1) -> Any:
        corners, faces = self._glyphs(words, align, scale)
        if self.is_clear:
            turns = np.arange(8) * np.pi / 4
            shifts = _HALO * self.em / 2 * np.column_stack([np.cos(turns), np.sin(turns)]) + (x, y)
            self.polygons("halo", (corners[faces] + shifts[:, None, None]).reshape(-1, 3, 2), self.background, 1)
        data = bpy.data.meshes.new("Dendromesh label")
        data.from_pydata(np.pad(corners, ((0, 0), (0, 1))).tolist(), [], faces.tolist())
        return self._place(data, x, y, self.ink)

    def _place(self, data: Any, x: float, y: float, color: Any) -> Any:
        data.materials.append(self._material(color is None))
        obj = bpy.data.objects.new(data.name, data)
        obj[PART], obj.parent, obj.location, obj.hide_select = "caption", self.sheet, (x, y, 0), True
        obj.color = (*(self.ink if color is None else color), 1)
        obj.visible_diffuse = obj.visible_glossy = obj.visible_transmission = obj.visible_shadow = False
        collection_of(self.scene).objects.link(obj)
        self._made.append(obj)
        return obj

    def _material(self, from_palette: bool) -> Any:
        def make(name: str) -> Any:
            material = bpy.data.materials.new(name)
            graph = Graph(tree_of(material))
            own = graph.add("ShaderNodeObjectInfo").outputs
            color = graph.group(palette_group(self.scene), {0: graph.number(_LEVEL)}) if from_palette else own["Color"]
            _flat(material, graph, color, own["Alpha"])
            return material

        return owned(self.scene, "legend" if from_palette else "caption", make)


def _flat(material: Any, graph: Graph, color: Any, opacity: Any) -> None:
    material.cycles.emission_sampling = "NONE"
    graph.finish(
        "ShaderNodeOutputMaterial", {0: graph.faded(opacity, graph.add("ShaderNodeEmission", {"Color": color}))}
    )


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"


def _fitted_rows(size: tuple[int, int], legend: Legend, em: float) -> tuple[list[list[tuple[str, Array]]], float]:
    """The rows and their text's scale. A long legend is set in 5 points, the least that journals take."""
    rows = _swatch_rows(size, legend, em)
    return (rows, 1.0) if len(rows) <= 2 or legend.bar else (_swatch_rows(size, legend, em * 5 / 7), 5 / 7)


def _swatch_rows(size: tuple[int, int], legend: Legend, em: float) -> list[list[tuple[str, Array]]]:
    room = ((1 - _SCALE_BAR_SHARE) * size[0] - 3 * MARGIN * min(size)) / em - 13.5 * bool(legend.bar)
    rows: list[list[tuple[str, Array]]] = []
    used = math.inf
    for name, color in legend.swatches:
        name = _shortened(name)
        width = 1.85 + 0.5 * len(name)
        if used + width > room:
            rows.append([])
            used = 0
        rows[-1].append((name, color))
        used += width
    return rows


def _width(label: Any) -> float:
    return float(np.ptp([vertex.co.x for vertex in label.data.vertices]))
