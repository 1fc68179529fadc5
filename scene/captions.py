"""The scale bar, the legend and the time stamp: flat objects just in front of the camera, laid out in pixels."""

import math
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array
from ..core.errors import OptionError
from ..core.figures.colors import is_dark
from ..core.figures.framing import MARGIN
from ..core.figures.legends import ColorBar, Legend, number_text, round_below
from ..core.figures.options import FigureOptions
from .coloring import palette_group
from .nodes import Graph, geometry_group, owned, tree_of
from .objects import write_attribute
from .stage import GLOW_ABOVE, Lens, collection_of, part
from .surfaces import PART

_LEVEL = "dendromesh_level"
_LONGEST_NAME = 28
_LINE = 1.45
# Blender sizes a font by its tallest glyph, which leaves ordinary letters small.
_FONT_SCALE = 1.25
# The left part of the footer is the scale bar's.
_SCALE_BAR_SHARE = 0.2


def text_size(size: tuple[int, int]) -> float:
    return max(0.024 * math.sqrt(size[0] * size[1]), min(12, min(size) / 12))


def footer_height(size: tuple[int, int], legend: Legend, options: FigureOptions) -> float:
    """The pixels that the captions take above the bottom margin."""
    lines = len(_swatch_rows(size, legend)) * _LINE + 2.9 * bool(legend.bar)
    return text_size(size) * max(lines, 1.7 * (options.scale_bar != 0))


def clear_captions(scene: Any) -> None:
    for obj in [obj for obj in scene.objects if obj.get(PART) == "caption"]:
        bpy.data.batch_remove([obj, obj.data])


class Captions:
    """Draws on a sheet at `depth`, whose unit is one pixel and whose origin is the picture's bottom left.

    `cells` are points of the cells in those pixels. A caption that would lie over any gets a plate behind it.
    """

    def __init__(self, scene: Any, lens: Lens, depth: float, background: Array, glowing: bool, cells: Array) -> None:
        self.scene, self.size, self.background, self.cells = scene, lens.size, background, cells[:, :2]
        self.em, self.margin = text_size(lens.size), round(MARGIN * min(lens.size))
        self.ink = (GLOW_ABOVE if glowing else 0.85 if is_dark(background) else 0.01,) * 3
        self.sheet = part(scene, "captions", parent=lens.camera)
        pixel, camera_scale = lens.pixel_at(depth), np.array(lens.camera.matrix_world.to_scale())
        self.sheet.location = (lens.corner[0] * pixel, lens.corner[1] * pixel, -depth) / camera_scale
        self.sheet.scale = pixel / camera_scale
        self.font = owned(scene, "font", _font)

    def scale_bar(self, pixel: float, length: float | None, unit: str) -> None:
        length = length or round_below(_SCALE_BAR_SHARE * self.size[0] * pixel)
        left, width = self.margin, length / pixel
        if width > self.size[0] - 2 * left:
            shown = f"{(self.size[0] - 2 * left) * pixel:.4g} {unit}"
            raise OptionError(f"a scale bar of {length:g} {unit} is longer than the {shown} that the picture shows")
        thickness = max(round(self.em / 6), 3)
        self._box("scale bar", left, self.margin, width, thickness, self.ink)
        label = self._text(f"{number_text(length)} {unit}", left, self.margin + thickness + 0.4 * self.em)
        self._plate(left, self.margin, left + max(width, _width(label)), label.location.y + 0.65 * self.em)

    def legend(self, legend: Legend) -> None:
        right, base = self.size[0] - self.margin, float(self.margin)
        left = float(right)
        if legend.bar:
            left = self._color_bar(legend.bar, right, base) - 0.5 * self.em
            base += 3.2 * self.em
        for row in reversed(_swatch_rows(self.size, legend)):
            x = float(right)
            for name, color in reversed(row):
                x -= _width(self._text(name, x, base, "RIGHT")) + 0.95 * self.em
                self._box("swatch", x, base - 0.04 * self.em, 0.62 * self.em, 0.62 * self.em, color)
                left, x = min(left, x), x - 0.9 * self.em
            base += _LINE * self.em
        if left < right:
            self._plate(left, self.margin, right, base - 0.7 * self.em)

    def time_stamp(self, played: dict[str, Any]) -> None:
        """Geometry nodes write the time from the frame number, so no script has to run."""
        start, step = played["start"], played["step"]
        most = max(0, 2 - math.floor(math.log10(step))) if step else 6
        exact = (d for d in range(most) if np.allclose(np.round([start, step], d), [start, step], rtol=1e-6, atol=0))
        tree = geometry_group(self.scene, "time stamp")
        graph = Graph(tree)
        frame = graph.math("FLOOR", graph.add("GeometryNodeInputSceneTime").outputs["Frame"])
        frame = graph.math("MINIMUM", graph.math("MAXIMUM", graph.math("SUBTRACT", frame, 1), 0), played["frames"] - 1)
        time = graph.math("MULTIPLY_ADD", frame, step, start)
        digits = graph.add("FunctionNodeValueToString", {"Value": time, "Decimals": next(exact, most)})
        words = {"String": f"\t {played['time_unit']}", "Find": "\t", "Replace": digits}
        text = graph.add("FunctionNodeReplaceString", words)
        curves = graph.add("GeometryNodeStringToCurves", {"String": text, "Size": 1.15 * _FONT_SCALE * self.em})
        if "Font" in curves.inputs:
            curves.inputs["Font"].default_value = self.font
        else:
            curves.font = self.font
        filled = graph.add("GeometryNodeRealizeInstances", {0: graph.add("GeometryNodeFillCurve", {0: curves})})
        inked = graph.add("GeometryNodeSetMaterial", {"Geometry": filled, "Material": self._material(False)})
        graph.finish("NodeGroupOutput", {0: inked})
        top = self.size[1] - self.margin - 0.7 * self.em
        stamp = self._place(bpy.data.meshes.new("Dendromesh time stamp"), self.margin, top, self.ink)
        stamp.modifiers.new("Time", "NODES").node_group = tree
        self._plate(self.margin, top, self.margin + 4.5 * self.em, top + 0.8 * self.em)

    def _color_bar(self, bar: ColorBar, right: float, base: float) -> float:
        """Returns its left end."""
        width = min(13 * self.em, 0.5 * self.size[0])
        left, bottom, height = right - width, base + 1.05 * self.em, 0.5 * self.em
        self._box("color bar", left, bottom, width, height, np.array([0.0, 1, 1, 0]))
        self._text(bar.title, right, bottom + height + 0.4 * self.em, "RIGHT")
        free = -math.inf
        for value in bar.ticks():
            x, stroke = left + width * bar.share(value), max(self.em / 18, 1)
            self._box("tick", x - stroke / 2, bottom - 0.2 * self.em, stroke, 0.2 * self.em, self.ink)
            label = self._text(number_text(value), x, base, "CENTER", 0.85)
            half = _width(label) / 2
            label.location.x = x = min(x, self.size[0] - half - 2)
            if x - half < free:
                bpy.data.batch_remove([label, label.data])
            else:
                free = x + half + 0.4 * self.em
        return left

    def _plate(self, left: float, bottom: float, right: float, top: float) -> None:
        low, high = np.array([left, bottom]) - 0.45 * self.em, np.array([right, top]) + 0.45 * self.em
        if ((self.cells > low) & (self.cells < high)).all(axis=1).any():
            plate = self._box("plate", low[0], low[1], high[0] - low[0], high[1] - low[1], self.background)
            plate.location.z, plate.color[3] = -2, 0.94 if is_dark(self.background) else 0.8

    def _box(self, role: str, x: float, y: float, width: float, height: float, color: Any) -> Any:
        """`color` is RGB, or a level of the palette: one, or one for each corner."""
        data = bpy.data.meshes.new(f"Dendromesh {role}")
        data.from_pydata([(0, 0, 0), (width, 0, 0), (width, height, 0), (0, height, 0)], [], [(0, 1, 2, 3)])
        if np.shape(color) == (3,):
            return self._place(data, x, y, color)
        write_attribute(data, _LEVEL, np.broadcast_to(color, 4))
        return self._place(data, x, y, None)

    def _text(self, words: str, x: float, y: float, align: str = "LEFT", scale: float = 1) -> Any:
        data = bpy.data.curves.new("Dendromesh label", "FONT")
        data.body, data.align_x, data.size, data.resolution_u = words, align, _FONT_SCALE * self.em * scale, 4
        # Light is averaged linearly, which makes dark letters look thinner than pale ones.
        data.font, data.bevel_resolution = self.font, 0
        data.bevel_depth = 0 if is_dark(self.background) else min(0.02 * self.em, 0.3)
        return self._place(data, x, y, self.ink)

    def _place(self, data: Any, x: float, y: float, color: Any) -> Any:
        data.materials.append(self._material(color is None))
        obj = bpy.data.objects.new(data.name, data)
        obj[PART], obj.parent, obj.location, obj.hide_select = "caption", self.sheet, (x, y, 0), True
        obj.color = (*(self.ink if color is None else color), 1)
        obj.visible_diffuse = obj.visible_glossy = obj.visible_transmission = obj.visible_shadow = False
        collection_of(self.scene).objects.link(obj)
        return obj

    def _material(self, from_palette: bool) -> Any:
        def make(name: str) -> Any:
            material = bpy.data.materials.new(name)
            material.cycles.emission_sampling = "NONE"
            graph = Graph(tree_of(material))
            own = graph.add("ShaderNodeObjectInfo").outputs
            color = graph.group(palette_group(self.scene), {0: graph.number(_LEVEL)}) if from_palette else own["Color"]
            sides = {1: graph.add("ShaderNodeBsdfTransparent"), 2: graph.add("ShaderNodeEmission", {"Color": color})}
            graph.finish("ShaderNodeOutputMaterial", {0: graph.add("ShaderNodeMixShader", {0: own["Alpha"], **sides})})
            return material

        return owned(self.scene, "legend" if from_palette else "caption", make)


def _swatch_rows(size: tuple[int, int], legend: Legend) -> list[list[tuple[str, Array]]]:
    room = ((1 - _SCALE_BAR_SHARE) * size[0] - 3 * MARGIN * min(size)) / text_size(size)
    rows: list[list[tuple[str, Array]]] = []
    used = math.inf
    for name, color in legend.swatches:
        name = name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 11]}…{name[-10:]}"
        width = 1.85 + 0.5 * len(name)
        if used + width > room:
            rows.append([])
            used = 0
        rows[-1].append((name, color))
        used += width
    return rows


def _width(label: Any) -> float:
    across = [vertex.co.x for vertex in label.to_mesh().vertices] or [0.0]
    label.to_mesh_clear()
    return float(max(across) - min(across))


def _font(name: str) -> Any:
    """Blender's interface font, packed so that the scene looks the same on another machine."""
    path = Path(bpy.utils.system_resource("DATAFILES", path="fonts") or "") / "Inter.woff2"
    if not path.is_file():
        return bpy.data.fonts.load("<builtin>", check_existing=True)
    font = bpy.data.fonts.load(str(path))
    font.name = name
    font.pack()
    return font
