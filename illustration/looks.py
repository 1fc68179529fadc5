"""The looks, as node materials. Each is made once for a scene, so the user's edits to it last."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import bpy

from ..core.figures.options import FAINT
from ..scene import records
from ..scene.nodes import Graph
from .coloring import color_group
from .nodes import node_group, owned, tree_of
from .surfaces import OUTLINE, RADIUS

GRAIN = "dendromesh_grain"
WHITE = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Look:
    """`suns` are the strengths of the key, fill and rim lights. A look with none only emits, and has no noise."""

    shade: Callable[[Graph, Any, Any], Any]
    tint: str
    background: str
    ambient: float = 0.0
    suns: tuple[float, ...] = ()
    bounces: int = 0
    glow: bool = False
    outline: bool = False


def picture_group(scene: Any) -> Any:
    """What the camera makes of a point, which the stage fills in.

    `Thin` is 1 where a branch is too few pixels wide to show any shape.
    `Depth` runs from 0 at the focus to 1 at the back.
    """
    return node_group(scene, "picture", "Shader", {}, {"Thin": "Float", "Depth": "Float"})


def fill_picture(scene: Any, pixel: float, spread: float, least_width: float, depths: tuple[float, float]) -> None:
    """A pixel is `pixel + spread * depth` wide."""
    graph = Graph(picture_group(scene))
    depth = graph.add("ShaderNodeCameraData").outputs["View Z Depth"]
    pixels = graph.math("DIVIDE", graph.number(RADIUS), graph.math("MULTIPLY_ADD", depth, spread, pixel))
    pixels = graph.math("MAXIMUM", pixels, least_width / 2)
    thin = graph.remap(pixels, (1.0, 2.8), (1, 0))
    graph.finish("NodeGroupOutput", {"Thin": thin, "Depth": graph.remap(depth, depths)})


def material_for(scene: Any, style: str) -> Any:
    def make(name: str) -> Any:
        material = bpy.data.materials.new(name)
        records.put(material, "style", style)
        # Left on, Cycles would treat each of a million glowing faces as a lamp.
        material.cycles.emission_sampling = "NONE"
        graph = Graph(tree_of(material))
        color, picture = graph.group(color_group(scene)), graph.group(picture_group(scene))
        shader = LOOKS[style].shade(graph, color.outputs, picture.outputs)
        graph.finish("ShaderNodeOutputMaterial", {"Surface": graph.faded(color.outputs["Opacity"], shader)})
        return material

    return owned(scene, style, make)


def _em(graph: Graph, color: Any, picture: Any) -> Any:
    """Slopes and edges throw off more electrons, so they shine, and hollows trap them."""
    normal = _bump(graph, strength=0.7)
    edge = graph.math("POWER", _facing(graph, normal), 2.1)
    edge = graph.remap(picture["Thin"], (0, 1), (edge, 0.42))
    fade = _depth_fade(graph, color, picture, 0.1)
    reach = graph.math("MULTIPLY", graph.number(GRAIN, "OBJECT"), 8)
    open_sky = graph.add("ShaderNodeAmbientOcclusion", {"Distance": reach}, samples=1).outputs["AO"]
    open_sky = graph.math("MAXIMUM", open_sky, picture["Thin"])
    floor = graph.remap(color["Plain"], (0, 1), (0.5, 0.004))
    peak = graph.remap(color["Plain"], (0, 1), (1.1, 1.5))
    shine = graph.math("MULTIPLY", graph.remap(edge, (0, 0.85), (floor, peak), "Rim light"), open_sky)
    pale = graph.mix(graph.math("MULTIPLY", graph.math("POWER", edge, 3), 0.55), color["Color"], WHITE)
    glow = graph.add("ShaderNodeEmission", {"Color": pale, "Strength": graph.math("MULTIPLY", shine, fade)})
    lit = graph.add("ShaderNodeBsdfDiffuse", {"Color": graph.mix(fade, (0, 0, 0), color["Color"]), "Normal": normal})
    return graph.add("ShaderNodeAddShader", {0: glow, 1: lit})


def _clay(graph: Graph, color: Any, picture: Any) -> Any:
    surface = {"Roughness": 0.48, "Specular IOR Level": 0.25, "Normal": _bump(graph, strength=0.16)}
    matte = graph.mix(0.12, color["Color"], (0, 0, 0))  # A pure colour would burn out and lose its shading.
    return graph.add("ShaderNodeBsdfPrincipled", {"Base Color": matte, **surface})


def _glass(graph: Graph, color: Any, picture: Any) -> Any:
    """A thin shell: it tints and gleams, but does not bend the view of what lies inside."""
    edge = graph.math("POWER", _facing(graph), 2.4)
    edge = graph.remap(picture["Thin"], (0, 1), (edge, 0.36))
    fade = _depth_fade(graph, color, picture, 0.2)
    clear = graph.add("ShaderNodeBsdfTransparent", {"Color": graph.mix(0.14, WHITE, color["Color"])})
    pale = graph.mix(graph.math("MULTIPLY", graph.math("POWER", edge, 3), 0.75), color["Color"], WHITE)
    rim = graph.add("ShaderNodeEmission", {"Color": pale, "Strength": graph.math("MULTIPLY", fade, 1.15)})
    floor = graph.remap(color["Plain"], (0, 1), (0.2, 0.014))
    shell = graph.add("ShaderNodeMixShader", {0: graph.remap(edge, (0, 0.8), (floor, 0.9), "Rim"), 1: clear, 2: rim})
    # Two soft boxes, mirrored by formula: real lamps would sparkle through so many layers.
    seen = {"vector_type": "NORMAL", "convert_from": "WORLD", "convert_to": "CAMERA"}
    normal = graph.add("ShaderNodeVectorTransform", {0: graph.add("ShaderNodeNewGeometry").outputs["Normal"]}, **seen)
    gleam: Any = 0.0
    for halfway, strength in (((-0.42, 0.5, -0.757), 0.6), ((0.62, -0.45, -0.643), 0.12)):
        near = graph.add("ShaderNodeVectorMath", {0: normal, 1: halfway}, operation="DOT_PRODUCT")
        spot = graph.math("POWER", graph.remap(near, (0.86, 0.992)), 6)
        gleam = graph.math("MULTIPLY_ADD", spot, strength, gleam)
    front = graph.remap(graph.add("ShaderNodeNewGeometry").outputs["Backfacing"], (0, 1), (fade, 0.04))
    shine = {"Color": graph.mix(0.55, color["Color"], WHITE), "Strength": graph.math("MULTIPLY", gleam, front)}
    return graph.add("ShaderNodeAddShader", {0: shell, 1: graph.add("ShaderNodeEmission", shine)})


def _fluorescence(graph: Graph, color: Any, picture: Any) -> Any:
    """Dye fills the cell, so it is brightest where the view passes through most of it."""
    through = graph.math("SUBTRACT", 1, _facing(graph))
    through = graph.remap(
        picture["Thin"], (0, 1), (graph.math("MULTIPLY_ADD", graph.math("POWER", through, 2.4), 0.9, 0.14), 0.9)
    )
    bulk = graph.math("DIVIDE", graph.number(RADIUS), graph.number(GRAIN, "OBJECT"))
    bulk = graph.remap(graph.math("POWER", bulk, 0.5), (0.3, 2.2), (0.5, 0.92))
    bulk = graph.math("MULTIPLY", bulk, graph.remap(picture["Thin"], (0, 1), (1, 1.6)))
    speckle = graph.remap(graph.math("POWER", _noise(graph, 4, 1.1), 2), (0.1, 0.5), (0.55, 1.6), "Speckle")
    light = graph.math("MULTIPLY", graph.math("MULTIPLY", through, bulk), speckle)
    light = graph.math("MULTIPLY", light, _depth_fade(graph, color, picture, 0.08))
    # A colour that carries a value must not burn out, or it would no longer match the legend.
    light = graph.remap(color["Plain"], (0, 1), (graph.remap(through, (0, 0.7), (0.35, 1)), light))
    hot = graph.mix(graph.remap(light, (1, 2.2), (0, 0.3)), color["Color"], WHITE)
    return graph.add("ShaderNodeEmission", {"Color": hot, "Strength": light})


def _ink(graph: Graph, color: Any, picture: Any) -> Any:
    """A flat fill. The outline is the far side of a slightly larger shell, which a modifier adds for the render."""
    ink = graph.mix(1, color["Color"], (0.06, 0.06, 0.08), "MULTIPLY")
    shell = graph.number(OUTLINE)
    hairline = graph.math("MULTIPLY", graph.remap(picture["Thin"], (0.45, 0.9), (0, 0.88)), color["Alone"])
    flat = graph.add(
        "ShaderNodeEmission", {"Color": graph.mix(graph.math("MAXIMUM", shell, hairline), color["Color"], ink)}
    )
    near_side = graph.math("GREATER_THAN", shell, graph.add("ShaderNodeNewGeometry").outputs["Backfacing"])
    return graph.faded(graph.math("SUBTRACT", 1, near_side), flat)


def _faint(graph: Graph, color: Any, picture: Any) -> Any:
    """A ghost that shows its outline, and hides little of what is behind it."""
    edge = graph.remap(graph.math("POWER", _facing(graph), 2.2), (0, 0.9), (0.02, 0.16), "Opacity")
    front = graph.remap(graph.add("ShaderNodeNewGeometry").outputs["Backfacing"], (0, 1), (1, 0.5))
    opacity = graph.math("MULTIPLY", graph.remap(picture["Thin"], (0, 1), (edge, 0.06)), front)
    return graph.faded(opacity, graph.add("ShaderNodeEmission", {"Color": color["Color"]}))


def _facing(graph: Graph, normal: Any = None) -> Any:
    """0 where the surface faces the camera, and 1 at its outline."""
    return graph.add("ShaderNodeLayerWeight", normal and {"Normal": normal}).outputs["Facing"]


def _noise(graph: Graph, detail: float, fineness: float = 0.8) -> Any:
    place = graph.add("ShaderNodeTexCoord").outputs["Object"]
    scale = graph.math("DIVIDE", fineness, graph.number(GRAIN, "OBJECT"))
    return graph.add("ShaderNodeTexNoise", {"Vector": place, "Scale": scale, "Detail": detail, "Roughness": 0.5})


def _bump(graph: Graph, strength: float) -> Any:
    relief = {"Strength": strength, "Distance": graph.number(GRAIN, "OBJECT"), "Height": _noise(graph, 3)}
    return graph.add("ShaderNodeBump", relief)


def _depth_fade(graph: Graph, color: Any, picture: Any, farthest: float) -> Any:
    """Far branches are dimmer, which tells them from near ones."""
    cue = graph.math("POWER", farthest, graph.math("MULTIPLY", picture["Depth"], color["Plain"]))
    cue.label = "Depth cue"
    return cue


LOOKS = {
    "em": Look(_em, "#ead2ac", "#07090d", suns=(0.55, 0.0, 1.6)),
    "clay": Look(_clay, "#cf7553", "#f6f2ec", ambient=0.2, suns=(3.3, 0.45, 4.0), bounces=2),
    "glass": Look(_glass, "#4db8ff", "#040b18"),
    "fluorescence": Look(_fluorescence, "#2cf57a", "#000000", glow=True),
    "ink": Look(_ink, "#9dbbe0", "#ffffff", outline=True),
    FAINT: Look(_faint, "#5a6270", "#ffffff"),
}
