"""The sculpting's own steps on the timeline.

Each step is an object in a collection that no scene shows, and a modifier puts the current one in the cell's place. So
the cell's mesh stays as it is, and a saved scene plays without the add-on.
"""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..core.arrays import norm, take
from ..core.mesh.model import Mesh
from ..core.sculpt.film import Frame
from ..scene import records
from ..scene.nodes import Graph
from ..scene.objects import PICTURE_ONLY, origin_of, write_geometry
from .nodes import geometry_group, set_modifier
from .surfaces import ACTIVE, EDGE, PART, RADIUS, Subject

MODIFIER = PICTURE_ONLY + "sculpting"
_STEPS, _CELL = "sculpting steps", "sculpted cell"


def attach(scene: Any, cell: Any, frames: Sequence[Frame]) -> None:
    """Store the steps of this cell's sculpting in the scene, in place of any other film."""
    detach(scene)
    steps = bpy.data.collections.new("Dendromesh sculpting")
    for number, frame in enumerate(frames):
        # Geometry nodes take a collection's objects in the order of their names.
        data = bpy.data.meshes.new(f"Dendromesh step {number:04}")
        write_geometry(data, Mesh(frame.vertices, frame.faces, origin=origin_of(cell.data)))
        step = Subject(bpy.data.objects.new(data.name, data))
        step.obj[PART] = "step"
        step.write(RADIUS, step.radii)
        step.write(ACTIVE, frame.active.astype(np.float32))
        sides = norm(take(frame.vertices, frame.faces) - take(frame.vertices, np.roll(frame.faces, 1, axis=1)))
        corners, count = frame.faces.ravel(), len(frame.vertices)
        step.write(EDGE, np.bincount(corners, sides.ravel(), count) / np.bincount(corners, minlength=count).clip(1))
        steps.objects.link(step.obj)
    records.put(scene, _STEPS, steps)
    records.put(scene, _CELL, cell)


def detach(scene: Any) -> None:
    show(scene, 0)
    if steps := records.get(scene, _STEPS):
        bpy.data.batch_remove([steps, *steps.objects, *(step.data for step in steps.objects)])


def filmed(scene: Any) -> Any:
    """The cell whose film the scene holds, if any."""
    return records.get(scene, _CELL) if records.get(scene, _STEPS) else None


def show(scene: Any, frames: int) -> None:
    """Spread the steps over this many frames, or with 0 show the cell itself."""
    cell = records.get(scene, _CELL)
    if cell is None:
        return
    set_modifier(cell, MODIFIER, None, in_viewport=True)
    if frames:
        tree = geometry_group(scene, "sculpting")
        _fill(Graph(tree), records.get(scene, _STEPS), frames, cell.active_material)
        set_modifier(cell, MODIFIER, tree, in_viewport=True)
        cell.modifiers.move(len(cell.modifiers) - 1, 0)


def _fill(graph: Graph, steps: Any, frames: int, material: Any) -> None:
    now = graph.add("GeometryNodeInputSceneTime").outputs["Frame"]
    last = len(steps.objects) - 1
    wanted = graph.math("ROUND", graph.remap(now, (1, frames), (0, last))) if frames > 1 else last
    others = graph.math("SUBTRACT", 1, graph.math("COMPARE", graph.add("GeometryNodeInputIndex"), wanted, 0.1))
    every = graph.add("GeometryNodeCollectionInfo", {"Collection": steps, "Separate Children": True})
    one = graph.add("GeometryNodeDeleteGeometry", {"Geometry": every, "Selection": others}, domain="INSTANCE")
    real = graph.add("GeometryNodeRealizeInstances", {0: one})
    graph.finish("NodeGroupOutput", {0: graph.add("GeometryNodeSetMaterial", {"Geometry": real, "Material": material})})
