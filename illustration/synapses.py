"""A cell's synapses: a child object whose vertices lie on the membrane, each with a ball instanced on it."""

from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array, dot, take, transformed
from ..core.data.columns import Columns, is_text, stacked_columns
from ..core.data.synapses import DIRECTION, place_synapses
from ..core.figures import colors
from ..core.figures.legends import ColorBar, Legend, categories
from ..core.figures.options import FigureOptions
from ..core.geometry.search import PointSearch
from ..scene import records
from ..scene.attributes import geometry_checksum, read_attribute, write_attribute
from ..scene.nodes import Graph
from ..scene.objects import local_points
from . import tables
from .clearing import clearing_group
from .nodes import geometry_group, is_stale, owned, set_modifier, tree_of
from .placement import file_matrix, shown_cell
from .surfaces import PART, Subject

_ROLE = "synapses"
_COLOR, _SIZE, _CABLE = "dendromesh_color", "dendromesh_size", "dendromesh_cable"
# A column of numbers with no more different values than this is shown as classes.
_MOST_CLASSES = 6
# The balls together cover about this share of the picture, but each is between these shares of its width across.
_COVER, _SMALLEST, _LARGEST = 0.05, 0.002, 0.0085
# In a close-up a ball is no smaller than this share of the typical radius of the cable that bears synapses.
_LEAST_OF_CABLE = 0.45


def attach(scene: Any, objects: list[Any], table: Columns, scale: tuple[float, float, float]) -> list[str]:
    """Give each cell its synapses of the table, in place of any that it had. Gives notes on how many were placed."""
    placed = place_synapses(table, [shown_cell(obj) for obj in objects], scale)
    detach(scene, objects)
    for number, cell in enumerate(objects):
        if not len(rows := np.flatnonzero(placed.cell == number)):
            continue
        data = bpy.data.meshes.new(f"{cell.name} synapses")
        data.vertices.add(len(rows))
        # In the file's coordinates, which stay right however the cell is meshed again.
        points = transformed(np.linalg.inv(file_matrix(cell)), placed.points[rows])
        tables.store(data, _ROLE, placed.table.rows(rows), points=points)
        obj = bpy.data.objects.new(data.name, data)
        obj[PART], obj.parent = _ROLE, cell
        cell.users_collection[0].objects.link(obj)
    records.put_json(scene, _ROLE, placed.notes)
    return placed.notes


def detach(scene: Any, cells: list[Any] | None = None) -> None:
    gone = [obj for obj in shown_in(scene) if cells is None or obj.parent in cells]
    bpy.data.batch_remove([*gone, *(obj.data for obj in gone if obj.data.users == 1)])


def shown_in(scene: Any) -> list[Any]:
    return [obj for obj in scene.objects if obj.get(PART) == _ROLE]


def notes_of(scene: Any) -> list[str]:
    return (records.get_json(scene, _ROLE) or []) if shown_in(scene) else []


def _stored(obj: Any) -> tuple[Columns, Array]:
    """The rows, and their points in the cell's mesh."""
    found = tables.stored(obj.data, _ROLE)
    assert found
    return found[0], transformed(file_matrix(obj.parent), found[1]["points"])


def points_on(scene: Any, cell: Any, conditions: str | None) -> Array:
    """The cell's synapses that meet the conditions, in its mesh's coordinates."""
    holders = [obj for obj in shown_in(scene) if obj.parent]
    if cell not in (parents := [obj.parent for obj in holders]):
        return np.empty((0, 3))
    parts, points = zip(*map(_stored, holders), strict=True)
    kept = np.split(stacked_columns(parts).matching(conditions), np.cumsum([len(part) for part in parts]))
    return points[parents.index(cell)][kept[parents.index(cell)]]


def seat(cell: Any) -> None:
    """Put a cell's synapses on its membrane as that now is: each in the tangent plane of the nearest vertex."""
    for obj in (child for child in cell.children if child.get(PART) == _ROLE):
        if not is_stale(obj.data, geometry_checksum(cell.data)):
            continue
        surface, points = Subject(cell), local_points(cell.data, _stored(obj)[1])
        vertex = PointSearch(surface.vertices).nearest(points)[0]
        normals, radii = np.empty_like(surface.vertices), surface.radii[vertex]
        cell.data.vertex_normals.foreach_get("vector", normals.ravel())
        nearest, normals = take(surface.vertices, vertex), take(normals, vertex)
        aside = points - nearest - normals * dot(points - nearest, normals)[:, None]
        # Further than about half an edge, that plane has left the membrane.
        aside *= np.minimum(1, 0.3 * radii / (np.sqrt(dot(aside, aside)) + 1e-30))[:, None]
        write_attribute(obj.data, "position", nearest + aside)
        write_attribute(obj.data, _CABLE, radii)
        obj.data.update()


def legend_of(scene: Any, cells: list[Any], options: FigureOptions, on_dark: bool) -> Legend:
    """Colour and filter the synapses of these cells, and hide all others."""
    for obj in shown_in(scene):
        obj.hide_render = obj.parent not in cells
    if not (holders := [obj for obj in shown_in(scene) if not obj.hide_render]):
        return Legend()
    table = stacked_columns([_stored(obj)[0] for obj in holders])
    kept = table.matching(options.synapse_filter)
    if not kept.any():
        raise table.fault(f"no synapse meets the filter {options.synapse_filter!r}")
    paints, legend = _painted(table, kept, options, on_dark)
    ends = np.cumsum([len(obj.data.vertices) for obj in holders])
    for obj, own in zip(holders, np.split(np.column_stack([paints, kept]), ends), strict=False):
        seat(obj.parent)
        write_attribute(obj.data, _COLOR, own)
    return legend


def _painted(table: Columns, kept: Array, options: FigureOptions, on_dark: bool) -> tuple[Array, Legend]:
    """Each row's colour. By default it tells inputs from outputs, or else one of SONATA's populations from another."""
    present = filter(table.find, (DIRECTION, "source_population"))
    differing = (name for name in present if len(np.unique(table.column(name))) > 1)
    name = options.synapse_color or next(differing, table.find(DIRECTION))
    values = table.column(name) if name else np.full(len(table), "synapse")
    title = "synapses" if name in (None, DIRECTION) else f"synapses by {table.find(str(name))}"
    if is_text(values) or len(np.unique(values[kept])) <= _MOST_CLASSES:
        names, label = categories(values, kept)
        palette = colors.class_colors(names)
        counts = np.bincount(label[kept], minlength=len(names))
        swatches = tuple(
            (f"{each} ({count:,})", color) for each, count, color in zip(names, counts, palette, strict=True) if count
        )
        return palette[label], Legend(None, swatches, title)
    low, high = float(np.nanmin(values[kept])), float(np.nanmax(values[kept]))
    stops = colors.map_colors("plasma", on_dark, 64)
    level = np.nan_to_num((values - low) / (high - low)).clip(0, 1)
    paints = np.where(
        np.isnan(values)[:, None], colors.parse_color(colors.OTHER_CLASS), stops[np.rint(level * 63).astype(int)]
    )
    return paints, Legend(ColorBar("", low, high, colors=stops), (), title)


def show(scene: Any, pixel: float, size: tuple[int, int], options: FigureOptions) -> None:
    """Give the balls a size at which they can be seen, where a pixel is so wide."""
    holders = [obj for obj in shown_in(scene) if not obj.hide_render]
    kept = [np.asarray(read_attribute(obj.data, _COLOR))[:, 3] for obj in holders]
    if not holders:
        return
    in_view = sum(each.sum() for each in kept) / max(options.zoom, 1)
    across = np.sqrt(4 / np.pi * _COVER * size[0] * size[1] / in_view)
    radius = (options.synapse_size or np.clip(across, _SMALLEST * max(size), _LARGEST * max(size))) / 2 * pixel
    for obj, shown in zip(holders, kept, strict=True):
        least = (
            _LEAST_OF_CABLE * np.median(np.asarray(read_attribute(obj.data, _CABLE))) * (options.synapse_size is None)
        )
        write_attribute(obj.data, _SIZE, shown * max(radius / obj.parent.matrix_world.median_scale, least))
        set_modifier(obj, "Dendromesh synapses", _instancing(scene), in_viewport=True)
        obj.visible_shadow = obj.visible_diffuse = obj.visible_glossy = False


def _instancing(scene: Any) -> Any:
    tree = geometry_group(scene, "synapse balls")
    if is_stale(tree, 1):
        graph = Graph(tree)
        ball = graph.add("GeometryNodeSetShadeSmooth", {0: graph.add("GeometryNodeMeshIcoSphere", {"Subdivisions": 3})})
        ball = graph.add("GeometryNodeSetMaterial", {0: ball, "Material": owned(scene, "synapse", _material(scene))})
        placed = {"Points": graph.add("NodeGroupInput"), "Instance": ball, "Scale": graph.field(_SIZE)}
        placed["Selection"] = graph.math("GREATER_THAN", graph.field(_SIZE), 0)
        graph.finish("NodeGroupOutput", {0: graph.add("GeometryNodeInstanceOnPoints", placed)})
    return tree


def _material(scene: Any) -> Any:
    def make(name: str) -> Any:
        """Shaded by formula, so that a ball keeps its legend's colour under any look's lights, or none."""
        material = bpy.data.materials.new(name)
        material.cycles.emission_sampling = "NONE"
        graph = Graph(tree_of(material))
        seen = {"vector_type": "NORMAL", "convert_from": "WORLD", "convert_to": "CAMERA"}
        normal = graph.add(
            "ShaderNodeVectorTransform", {0: graph.add("ShaderNodeNewGeometry").outputs["Normal"]}, **seen
        )
        lit = graph.add("ShaderNodeVectorMath", {0: normal, 1: (-0.35, 0.42, -0.837)}, operation="DOT_PRODUCT")
        color = graph.mix(graph.remap(lit, (0.93, 1), (0, 0.45)), graph.attribute(_COLOR, "INSTANCER"), (1, 1, 1))
        glow = graph.add("ShaderNodeEmission", {"Color": color, "Strength": graph.remap(lit, (-0.1, 0.85), (0.22, 1))})
        graph.finish("ShaderNodeOutputMaterial", {0: graph.faded(graph.group(clearing_group(scene)), glow)})
        return material

    return make
