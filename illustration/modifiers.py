"""Modifiers that change the picture and never the mesh: the least width, growth and the outline."""

import math
from typing import Any

import numpy as np

from ..scene.nodes import Graph
from ..scene.objects import PICTURE_ONLY
from .nodes import geometry_group, set_modifier
from .stage import Lens
from .surfaces import OUTLINE, RADIUS, Subject

DISTANCE = "dendromesh_distance"
LEAST_WIDTH, GROWTH, _OUTLINE = (PICTURE_ONLY + name for name in ("least width", "growth", "outline"))


def set_least_width(scene: Any, objects: list[Any], lens: Lens, width: float) -> None:
    """In renders only, push each vertex out until its branch is `width` pixels wide."""
    tree = geometry_group(scene, "least width")
    graph = Graph(tree)
    least = graph.math("MULTIPLY", _pixel(graph, lens), width / 2)
    lacking = graph.math("MAXIMUM", graph.math("SUBTRACT", least, graph.field(RADIUS)), 0)
    graph.finish("NodeGroupOutput", {0: _swollen(graph, graph.add("NodeGroupInput"), lacking)})
    for obj in objects:
        set_modifier(obj, LEAST_WIDTH, tree if width else None, in_viewport=False)


def set_outline(scene: Any, objects: list[Any], inked: list[Any], lens: Lens) -> None:
    """In renders only, wrap the `inked` objects in a shell a pen's width larger, but for branches finer than a pen."""
    tree = None
    if inked:
        tree, pen = geometry_group(scene, "outline"), max(math.sqrt(lens.size[0] * lens.size[1]) / 560, 1.6)
        graph = Graph(tree)
        source, pixel = graph.add("NodeGroupInput"), _pixel(graph, lens)
        pixels = graph.math("DIVIDE", graph.field(RADIUS), pixel)
        too_fine = graph.math("LESS_THAN", pixels, 1.2)
        width = graph.math("MULTIPLY", graph.remap(pixels, (1.2, 1.2 + 0.7 * pen), (0.05, pen)), pixel)
        shell = _swollen(graph, source, width)
        shell = graph.add("GeometryNodeDeleteGeometry", {"Geometry": shell, "Selection": too_fine}, domain="FACE")
        marked = {"Geometry": shell, "Name": OUTLINE, "Value": 1.0}
        shell = graph.add("GeometryNodeStoreNamedAttribute", marked, data_type="FLOAT", domain="FACE")
        both = graph.add("GeometryNodeJoinGeometry", {0: shell})
        graph.feed(both.inputs[0], source)
        graph.finish("NodeGroupOutput", {0: both})
    for obj in objects:
        set_modifier(obj, _OUTLINE, None, in_viewport=False)
        set_modifier(obj, _OUTLINE, tree if obj in inked else None, in_viewport=False)


def _pixel(graph: Graph, lens: Lens) -> Any:
    """The width of a pixel at each vertex, in the object's own units."""
    if lens.spread:
        camera = graph.add("GeometryNodeObjectInfo", {"Object": lens.camera}, transform_space="RELATIVE")
        ends = {0: graph.add("GeometryNodeInputPosition"), 1: camera.outputs["Location"]}
        return graph.math("MULTIPLY", graph.add("ShaderNodeVectorMath", ends, operation="DISTANCE"), lens.spread)
    scale = graph.add("GeometryNodeObjectInfo", {"Object": graph.add("GeometryNodeSelfObject")}).outputs["Scale"]
    return graph.math("DIVIDE", lens.pixel, graph.add("ShaderNodeVectorMath", {0: scale}, operation="ABSOLUTE"))


def _swollen(graph: Graph, geometry: Any, by: Any) -> Any:
    offset = graph.add(
        "ShaderNodeVectorMath", {0: graph.add("GeometryNodeInputNormal"), "Scale": by}, operation="SCALE"
    )
    return graph.add("GeometryNodeSetPosition", {"Geometry": geometry, "Offset": offset})


def write_distances(surface: Subject) -> float:
    """Write what growth reads, and return the longest path. The soma, and a mesh with no tracing, are always there."""
    distances = surface.quantity("distance")
    if distances is None:
        distances = np.zeros(len(surface.vertices), np.float32)
    surface.write(DISTANCE, distances)
    return float(distances.max())


def set_growth(scene: Any, surfaces: list[Subject], frames: int) -> None:
    """Grow the surfaces over this many frames, or with 0 show them whole."""
    tree = None
    if frames:
        tree = geometry_group(scene, "growth")
        _fill_growth(Graph(tree), max(write_distances(surface) for surface in surfaces), frames)
    for surface in surfaces:
        # Made afresh, so that it comes after the least width, which needs the normals of a whole tube.
        set_modifier(surface.obj, GROWTH, None, in_viewport=True)
        set_modifier(surface.obj, GROWTH, tree, in_viewport=True)


def _fill_growth(graph: Graph, longest: float, frames: int) -> None:
    """Drop the faces beyond the front, and close each cut by drawing its rim together."""
    share = graph.math("DIVIDE", graph.add("GeometryNodeInputSceneTime").outputs["Frame"], frames)
    # Most of a cell lies near its soma, so the front starts slowly.
    front = graph.math("MULTIPLY", graph.math("POWER", share, 1.6), longest * 1.0001)
    beyond = graph.math("GREATER_THAN", graph.field(DISTANCE), front)
    whole_face = graph.add("GeometryNodeFieldOnDomain", {0: beyond}, domain="POINT", data_type="FLOAT")
    cut = {"Geometry": graph.add("NodeGroupInput"), "Selection": graph.math("GREATER_THAN", whole_face, 0.999)}
    grown = graph.add("GeometryNodeDeleteGeometry", cut, domain="FACE")
    rims = graph.add("GeometryNodeSeparateGeometry", {"Geometry": grown, "Selection": beyond}, domain="POINT")
    rim = graph.add("GeometryNodeInputMeshIsland")
    position = graph.add("GeometryNodeInputPosition")
    total = graph.add("GeometryNodeAccumulateField", {"Value": position, "Group ID": rim}, data_type="FLOAT_VECTOR")
    count = graph.add("GeometryNodeAccumulateField", {"Value": 1.0, "Group ID": rim}, data_type="FLOAT")
    mean = graph.add("ShaderNodeVectorMath", {0: total.outputs["Total"], 1: count.outputs["Total"]}, operation="DIVIDE")
    rank = graph.add("GeometryNodeAccumulateField", {"Value": beyond}, data_type="INT").outputs["Trailing"]
    tip = graph.add(
        "GeometryNodeSampleIndex", {"Geometry": rims, "Value": mean, "Index": rank}, data_type="FLOAT_VECTOR"
    )
    closed = graph.add("GeometryNodeSetPosition", {"Geometry": grown, "Selection": beyond, "Position": tip})
    graph.finish("NodeGroupOutput", {0: closed})
