"""Show objects to the user: select them, and frame them in the viewport."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array, transformed
from .objects import is_cell

_SENSOR_MM = 72  # The viewport's, along its longer side.
_HEADERS = 110  # Pixels.
# A close-up shows this many of the cable's radii on each side of its place.
_CLOSE_UP_RADII = 25


def leave_edit_mode(context: Any) -> None:
    if context.view_layer.objects.active and context.view_layer.objects.active.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def select_only(context: Any, objects: Sequence[Any]) -> None:
    """Select these objects, and make the first one active."""
    layer = context.view_layer
    layer.update()
    for obj in list(layer.objects.selected):
        obj.select_set(False)
    for obj in reversed(objects):
        if obj.name in layer.objects:
            obj.select_set(True)
            layer.objects.active = obj


def frame(context: Any, objects: Sequence[Any], from_above: bool = False) -> None:
    """Fit the objects into each 3D viewport, and let its clipping reach from a twig to the whole."""
    if objects:
        context.view_layer.update()
        _fit(context, np.concatenate([_world_box(obj) for obj in objects]), from_above)


def close_up(context: Any, obj: Any, points: Array, radius: float) -> None:
    """Frame these local points of an object with some of the cable around them, and mark the first with the cursor."""
    around = points[:, None] + _CLOSE_UP_RADII * radius * np.vstack([np.eye(3), -np.eye(3)])
    context.scene.cursor.location = _in_world(obj, points)[0]
    _fit(context, _in_world(obj, around.reshape(-1, 3)), least_reach=4 * max(obj.dimensions))


def set_xray(context: Any, shown: bool) -> bool:
    """Switch X-ray in each 3D viewport. Returns whether any had it on."""
    shadings = [area.spaces.active.shading for area in _viewports(context)]
    had = any(shading.show_xray for shading in shadings)
    for shading in shadings:
        shading.show_xray = shown
    return had


def _viewports(context: Any) -> list[Any]:
    return [area for area in (context.screen.areas if context.screen else ()) if area.type == "VIEW_3D"]


def _fit(context: Any, corners: Array, from_above: bool = False, least_reach: float = 0.0) -> None:
    low, high = corners.min(axis=0), corners.max(axis=0)
    radius = float(np.linalg.norm(high - low)) / 2 or 1.0
    for area in _viewports(context):
        space = area.spaces.active
        space.clip_start, space.clip_end = radius / 2000, max(radius * 100, least_reach)
        view = space.region_3d
        if view.view_perspective == "CAMERA":
            view.view_perspective = "PERSP"
        if from_above:
            view.view_rotation = (1, 0, 0, 0)
        # The view's centre is the area's, so what the sidebar covers is lost on both sides.
        covered = 2 * max(region.width for region in area.regions if region.type in ("UI", "TOOLS"))
        free = np.maximum([area.width - covered, area.height - _HEADERS], max(area.width / 4, 1))
        slopes = _SENSOR_MM / 2 / space.lens * free / max(area.width, area.height, 1)
        seen = (corners - (low + high) / 2) @ np.array(view.view_rotation.to_matrix())
        view.view_location = (low + high) / 2
        view.view_distance = max(float((np.abs(seen[:, :2]) / slopes + seen[:, 2:]).max()), radius)
        area.tag_redraw()


def _world_box(obj: Any) -> Array:
    return _in_world(obj, np.array(obj.bound_box))


def _in_world(obj: Any, points: Array) -> Array:
    matrix = np.array(obj.matrix_world)
    return transformed(matrix, points)


def present(context: Any, cells: Sequence[Any]) -> None:
    """Select and frame new cells. A scene's first are seen from above, as they were traced."""
    select_only(context, cells)
    frame(context, cells, from_above=sum(map(is_cell, context.scene.objects)) == len(cells))
