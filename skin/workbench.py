"""A scratch scene to run modifiers in, so that the user's scenes are never touched."""

import contextlib
from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array
from ..core.mesh.model import Mesh
from ..scene.objects import mesh_data
from .polygons import Polygons

NAME = "dendromesh scratch"


class Workbench:
    """One object, alone in a scene without gravity."""

    def __init__(self, scene: Any, obj: Any) -> None:
        self.scene, self.object = scene, obj

    def evaluated(self, frame: int | None = None) -> Any:
        """The object's mesh after its modifiers. It lasts until the next call."""
        layer = self.scene.view_layers[0]
        if frame is None:
            layer.update()
        else:
            self.scene.frame_set(frame)
        return self.object.evaluated_get(layer.depsgraph).data


@contextlib.contextmanager
def workbench(data: Any) -> Iterator[Workbench]:
    """Take over mesh data, and delete it afterwards. Never yield progress inside: the user may undo or save."""
    scene, obj = bpy.data.scenes.new(NAME), bpy.data.objects.new(NAME, data)
    try:
        scene.use_gravity = False
        scene.collection.objects.link(obj)
        yield Workbench(scene, obj)
    finally:
        bpy.data.objects.remove(obj)
        bpy.data.meshes.remove(data)
        bpy.data.scenes.remove(scene)


def polygon_data(surface: Polygons, name: str = NAME) -> Any:
    """New mesh data. Its quads come before its triangles."""
    faces, quad_count = surface.triangles()
    return mesh_data(Mesh(surface.vertices, faces, quad_count=quad_count), name)


@contextlib.contextmanager
def new_bmesh() -> Iterator[Any]:
    import bmesh  # Only importable once bpy has been.

    editable = bmesh.new()
    try:
        yield editable
    finally:
        editable.free()


def add_subdivision(obj: Any, levels: int) -> None:
    modifier = obj.modifiers.new("Subdivision", "SUBSURF")
    modifier.levels = modifier.render_levels = levels


def positions(data: Any) -> Array:
    values = np.empty((len(data.vertices), 3), np.float32)
    data.attributes["position"].data.foreach_get("vector", values.ravel())
    return values.astype(float)
