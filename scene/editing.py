"""A cell's tracing as vertices and edges, for Blender's own tools to edit."""

import zlib
from typing import Any

import bpy  # isort: skip  # The wheel has no bmesh until bpy is loaded.
import bmesh
import numpy as np

from ..core.arrays import Array
from ..core.editing.graph import ADDED, BLENDED, Edited, EditFrame, SampleGraph, as_graph, as_tracing
from ..core.errors import InputError, LimitError
from ..core.morphology.model import Morphology
from . import objects, records, sample_balls
from .attributes import write_attribute
from .sample_balls import RADIUS, TYPE

# Edit Mode is read one vertex at a time.
MAX_SAMPLES = 500_000
# Subdividing blends every attribute, and a blend of two rows is a third. A blend of their seals fits none.
ROW, SEAL = ".dendromesh_row", ".dendromesh_seal"


def is_editing(obj: Any) -> bool:
    return objects.is_cell(obj) and records.has(obj.data, "editing")


def start(cell: Any, tracing: Morphology, frame: EditFrame, origin: Array) -> None:
    """Swap the cell's geometry for its samples. `origin` is where their local zero lies, as for any geometry."""
    if len(tracing) > MAX_SAMPLES:
        raise LimitError(cell.name, f"its {len(tracing):,} samples are more than the editor's limit of {MAX_SAMPLES:,}")
    graph = as_graph(tracing, frame)
    data = objects.point_data(cell.name, graph.points, origin)
    data.edges.add(len(graph.edges))
    data.edges.foreach_set("vertices", graph.edges.astype(np.int32).ravel())
    # Samples of another tracing, which Join may bring in, must not pass for this one's.
    salt = zlib.crc32(graph.points.tobytes())
    columns = {"position": graph.points, RADIUS: graph.radii, TYPE: graph.types, ROW: graph.rows}
    for name, values in (columns | {SEAL: _seals(graph.rows, salt)}).items():
        write_attribute(data, name, values)
    data.update()
    for items in (data.vertices, data.edges):
        items.foreach_set("select", np.zeros(len(items), bool))
    hidden = [modifier for modifier in cell.modifiers if modifier.show_viewport]
    about = {"scale": frame.scale, "origin": frame.origin, "salt": salt, "hidden": [each.name for each in hidden]}
    records.put_json(data, "editing", about)
    objects.replace_data(cell, data)
    for modifier in hidden:
        modifier.show_viewport = False
    sample_balls.show(cell)


def stop(cell: Any) -> None:
    """Undo what `start` did to the object. The caller then gives it new geometry."""
    sample_balls.hide(cell)
    for name in records.get_json(cell.data, "editing")["hidden"]:
        if name in cell.modifiers:
            cell.modifiers[name].show_viewport = True


def _seals(rows: Array, salt: int) -> Array:
    mixed = (rows.astype(np.int64) + salt) % 2**24
    for _ in range(3):
        mixed = ((mixed ^ (mixed >> 12)) * 0x9E3779 + 1) % 2**24
    return mixed


def read_graph(data: Any) -> SampleGraph:
    """The samples as they are now, in Edit Mode or out of it."""
    mesh = bmesh.from_edit_mesh(data) if data.is_editmode else bmesh.new()
    if not data.is_editmode:
        mesh.from_mesh(data)
    layers = _layers(data, mesh)
    mesh.verts.index_update()
    table = np.array([(*vertex.co, *(vertex[layer] for layer in layers)) for vertex in mesh.verts]).reshape(-1, 7)
    edges = np.array([[end.index for end in edge.verts] for edge in mesh.edges], np.int64).reshape(-1, 2)
    types, rows, seals = table[:, 4:].astype(np.int64).T
    rows = np.where(seals == _seals(rows, records.get_json(data, "editing")["salt"]), rows, BLENDED)
    return SampleGraph(table[:, :3].astype(np.float32), table[:, 3].astype(np.float32), types, rows, edges)


def _layers(data: Any, mesh: Any) -> list[Any]:
    layers = [mesh.verts.layers.float.get(RADIUS), *map(mesh.verts.layers.int.get, (TYPE, ROW, SEAL))]
    if any(layer is None for layer in layers):
        raise InputError(data.name, "an attribute of its samples has been removed; undo that, or restore the tracing")
    return layers


def read_edits(cell: Any) -> Edited:
    """The tracing that the samples now make."""
    about, before = records.get_json(cell.data, "editing"), objects.tracing_of(cell)
    assert before is not None
    frame = EditFrame(tuple(about["scale"]), np.array(about["origin"]))
    return as_tracing(read_graph(cell.data), before, frame, objects.loaded_tracing_of(cell) or before)


def checksum(cell: Any) -> int | None:
    """A number that any edit changes, or None if the cell is not being edited."""
    return zlib.crc32(b"".join(each.tobytes() for each in read_graph(cell.data))) if is_editing(cell) else None


def chosen_sample(data: Any) -> tuple[float, int] | None:
    """The radius and the type of the active sample, or else of the first that is selected. It needs Edit Mode."""
    mesh = bmesh.from_edit_mesh(data)
    vertex = mesh.select_history.active
    if not isinstance(vertex, bmesh.types.BMVert):
        vertex = next((each for each in mesh.verts if each.select), None) if data.total_vert_sel else None
    radius, kind, *_ = _layers(data, mesh)
    return None if vertex is None else (vertex[radius], vertex[kind])


def set_selected(data: Any, radius: float | None = None, code: int | None = None) -> None:
    """Give the selected samples a radius, a type or both. It needs Edit Mode."""
    mesh = bmesh.from_edit_mesh(data)
    radii, types, rows, seals = _layers(data, mesh)
    selected, salt = [vertex for vertex in mesh.verts if vertex.select], records.get_json(data, "editing")["salt"]
    sealed = _seals(np.array([ADDED, *(vertex[rows] for vertex in selected)]), salt).tolist()
    for vertex, seal in zip(selected, sealed[1:], strict=True):
        if radius is not None:
            vertex[radii] = radius
        if code is not None:
            vertex[types] = code
            if vertex[seals] != seal:  # Its type is no blend any more.
                vertex[rows], vertex[seals] = ADDED, sealed[0]
    bmesh.update_edit_mesh(data, loop_triangles=False, destructive=False)


def selected_vertices(data: Any) -> list[int]:
    """It needs Edit Mode."""
    return [index for index, vertex in enumerate(bmesh.from_edit_mesh(data).verts) if vertex.select]


def select_vertices(data: Any, vertices: list[int]) -> Array:
    """Select these alone, with the first one active, and return their local places. It needs Edit Mode."""
    mesh = bmesh.from_edit_mesh(data)
    mesh.verts.ensure_lookup_table()
    bpy.ops.mesh.select_all(action="DESELECT")
    mesh.select_history.clear()
    for vertex in (mesh.verts[index] for index in vertices):
        vertex.hide = False
        vertex.select_set(True)
    mesh.select_history.add(mesh.verts[vertices[0]])
    mesh.select_flush(True)
    bmesh.update_edit_mesh(data, loop_triangles=False, destructive=False)
    return np.array([mesh.verts[index].co for index in vertices])
