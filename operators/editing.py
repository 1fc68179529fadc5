"""Edit a cell's tracing with Blender's own tools, restore it, and save it."""

import os
from typing import Any, ClassVar

import bpy
import numpy as np

from ..api.files import tracing_name
from ..core.editing.graph import EditFrame
from ..core.errors import DendromeshError
from ..core.morphology.measures import TYPE_NAMES
from ..core.morphology.model import Morphology
from ..core.words import counted
from ..scene import certificates, editing, objects, parts, previews, records, viewport
from . import settings
from .job import reporting
from .saving import SaveOperator


def own_cell(context: Any) -> Any:
    """The active cell, which this file may change."""
    cells = settings.require_cells(context)
    if cells[0].library or cells[0].data.library:
        raise DendromeshError(f"{cells[0].name} is linked from another file: edit it there, or make it local")
    return cells[0]


def sound_tracing(context: Any, cell: Any) -> Morphology:
    """The cell's tracing, with any edits that are under way. Their first flaw is shown, and refused."""
    if not editing.is_editing(cell):
        return settings.drawn_tracing(cell)
    edited = editing.read_edits(cell)
    if not edited.flaws:
        return edited.tracing
    flaw, others = edited.flaws[0], len(edited.flaws) - 1
    show_vertices(context, cell, flaw.vertices)
    remedy = "delete an edge of the loop" if flaw.kind == "loop" else "give it one"
    more = f" ({counted(others, 'more flaw')} in the sidebar)" * bool(others)
    raise DendromeshError(f"{cell.name}: sample {flaw.sample} {flaw.message}; {remedy}{more}")


def warn_of_mesh_edits(operator: Any, cell: Any, fate: str) -> None:
    if cell.mode == "OBJECT" and len(cell.data.polygons) and certificates.changes(cell) == "Edited":
        operator.report({"WARNING"}, f"{cell.name}: the edits to its mesh {fate}")


def show_vertices(context: Any, cell: Any, vertices: list[int]) -> None:
    """Select these samples of a cell that is being edited, and frame them."""
    _enter_edit_mode(context, cell)
    radii = editing.read_graph(cell.data).radii
    usual = float(np.median(radii[radii > 0])) if (radii > 0).any() else max(cell.dimensions) / 1000
    viewport.close_up(context, cell, editing.select_vertices(cell.data, vertices), max(radii[vertices].max(), usual))


def _enter_edit_mode(context: Any, cell: Any) -> None:
    if not cell.visible_get():
        raise DendromeshError(f"{cell.name} is hidden: show it to edit it")
    if cell.mode != "EDIT":
        viewport.leave_edit_mode(context)
        viewport.select_only(context, [cell])
        bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="VERT")


def close_editor(context: Any, cell: Any) -> None:
    """Put back what editing changed about the object and the viewport."""
    if editing.is_editing(cell):
        editing.stop(cell)
        viewport.set_xray(context, bool(records.get(cell.data, "had_xray")))


class DENDROMESH_OT_edit_tracing(bpy.types.Operator):
    """Turn the cell into its samples in Edit Mode, to move, delete, extrude and join them"""

    bl_idname = "dendromesh.edit_tracing"
    bl_label = "Edit Tracing"
    bl_options: ClassVar[set[str]] = {"UNDO"}

    def execute(self, context: Any) -> set[str]:
        return reporting(self, lambda: self._start(context, own_cell(context)))

    def _start(self, context: Any, cell: Any) -> None:
        if not editing.is_editing(cell):
            viewport.leave_edit_mode(context)
            tracing, resized = settings.drawn_tracing(cell), objects.is_print(cell)
            warn_of_mesh_edits(self, cell, "were dropped; Undo brings them back")
            if previews.is_changed(cell):
                objects.keep_edits(cell, tracing)
            editing.start(cell, tracing, *_frame(tracing, settings.values_of(cell, settings.OWN_GROUPS)))
            parts.discard(parts.parts_of(cell))
            viewport.frame(context, [cell] * resized)
            # Samples lie inside their balls, where only X-ray lets the user see and pick them.
            records.put(cell.data, "had_xray", viewport.set_xray(context, True))
        _enter_edit_mode(context, cell)


def _frame(tracing: Morphology, values: dict[str, Any]) -> tuple[EditFrame, Any]:
    """The samples lie where the mesh did. A tracing that cannot be cleaned is the one most in need of editing."""
    try:
        origin = settings.skeleton_of(tracing, values | {"center": False}).points[0]
    except DendromeshError:
        origin = np.median(tracing.points, axis=0) * values["scale"]
    return EditFrame(values["scale"], origin), origin * (not values["center"])


class DENDROMESH_OT_restore_tracing(bpy.types.Operator):
    """Drop every edit, and go back to the tracing as it was loaded"""

    bl_idname = "dendromesh.restore_tracing"
    bl_label = "Restore"
    bl_options: ClassVar[set[str]] = {"UNDO"}

    def execute(self, context: Any) -> set[str]:
        return reporting(self, lambda: self._restore(context, own_cell(context)))

    def _restore(self, context: Any, cell: Any) -> None:
        loaded = objects.loaded_tracing_of(cell)
        if loaded is None and not editing.is_editing(cell) and not previews.is_changed(cell):
            self.report({"INFO"}, f"{cell.name} has not been edited")
            return
        tracing = loaded or settings.tracing_of(cell)
        try:
            data = settings.preview_of(cell, tracing)
        except DendromeshError:  # Inspect shows the error.
            data = previews.raw_preview_data(tracing, cell.name)
        viewport.leave_edit_mode(context)
        close_editor(context, cell)
        parts.discard(parts.parts_of(cell))
        objects.replace_data(cell, data)
        objects.restore_tracing(cell)
        self.report({"INFO"}, f"{cell.name} is as it was loaded")


class DENDROMESH_OT_save_tracing(SaveOperator):
    """Write the cell's whole tracing as SWC, with your edits, and in its own units"""

    bl_idname = "dendromesh.save_tracing"
    bl_label = "Save Tracing"
    extensions = ("swc",)

    filepath: bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"})
    check_existing: bpy.props.BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: bpy.props.StringProperty(default="*.swc", options={"HIDDEN"})

    def suggestion(self, context: Any, cell: Any) -> str:
        return f"{tracing_name(sound_tracing(context, cell).source)}-edited"

    def write(self, context: Any, cell: Any, path: str) -> None:
        tracing = sound_tracing(context, cell)
        tracing.save(path)
        warn_of_mesh_edits(self, cell, "are no part of its tracing; Edit Tracing changes that")
        edits = "".join(f"; {repair.message}" for repair in tracing.repairs if repair.kind == "edited")
        self.report({"INFO"}, f"{os.path.basename(path)}: {counted(len(tracing), 'sample')}{edits}")
        lost = {"soma outline": len(tracing.outlines), "spine": len(tracing.spines), "loop": len(tracing.links)}
        if any(lost.values()):
            named = " and ".join(counted(count, noun) for noun, count in lost.items() if count)
            self.report({"WARNING"}, f"SWC cannot hold the tracing's {named}; the .blend keeps them")


# Properties of the mesh data, because in Edit Mode only a change to that is a step of Undo. They store nothing.


def _chosen(data: Any) -> tuple[float, int]:
    return (records.has(data, "editing") and data.is_editmode and editing.chosen_sample(data)) or (0.0, 0)


def _set(data: Any, **values: Any) -> None:
    if records.has(data, "editing") and data.is_editmode:
        editing.set_selected(data, **values)


_CUSTOM = max(TYPE_NAMES) + 1
_PROPERTIES = {
    "dendromesh_radius": bpy.props.FloatProperty(
        name="Radius",
        description="The active sample's radius, after scaling. Setting it sets every selected sample's",
        min=0,
        step=1,
        precision=3,
        options=set(),
        get=lambda data: _chosen(data)[0],
        set=lambda data, value: _set(data, radius=value),
    ),
    "dendromesh_type": bpy.props.EnumProperty(
        name="Type",
        description="The active sample's type. Setting it sets every selected sample's",
        items=[(name.upper(), name.title(), "", code) for code, name in (TYPE_NAMES | {_CUSTOM: "custom"}).items()],
        options=set(),
        get=lambda data: code if (code := _chosen(data)[1]) in TYPE_NAMES else _CUSTOM,
        set=lambda data, value: _set(data, code=value),
    ),
    "dendromesh_type_code": bpy.props.IntProperty(
        name="SWC Code",
        description="The active sample's type, as a number. Setting it sets every selected sample's",
        options=set(),
        get=lambda data: _chosen(data)[1],
        set=lambda data, value: _set(data, code=value),
    ),
}

CLASSES = (DENDROMESH_OT_edit_tracing, DENDROMESH_OT_restore_tracing, DENDROMESH_OT_save_tracing)


def register() -> None:
    for name, declared in _PROPERTIES.items():
        setattr(bpy.types.Mesh, name, declared)


def unregister() -> None:
    for name in _PROPERTIES:
        delattr(bpy.types.Mesh, name)
