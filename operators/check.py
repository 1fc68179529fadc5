"""Certify any mesh object, and select its faulty faces."""

import contextlib
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..api.meshes import faults_steps
from ..core.arrays import Array
from ..core.errors import DendromeshError
from ..core.mesh.model import Mesh
from ..core.progress import Steps
from ..scene import attributes, certificates, editing, objects, viewport
from .job import JobOperator, each_of

# How a mesh was made stays true whatever has happened to it since.
_HISTORY = ("source", "method", "options", "selection", "repairs", "unit", "print", "spines", "cuts")
_LIKENESS = ("fidelity", "tracing_error")


@dataclass
class Checked:
    """`faulty` holds the object's own faces, or is None if its modifiers make the faces."""

    uid: int
    name: str
    mesh: Mesh
    state: dict[str, Any]
    faulty: Array | None

    def store(self) -> Any:
        """Keep the report on the object, and return that, unless it has been deleted."""
        obj = objects.session_object(self.uid)
        if obj is not None and obj.data.library is None:
            certificates.store(obj, self.mesh.report, self.state)
        return obj


def check_steps(obj: Any) -> Steps[Checked]:
    """Certify the object as it is now, whatever happens to it while the job runs."""
    mesh, polygons = objects.read_surface(obj)
    checked = Checked(obj.session_uid, obj.name, mesh, certificates.fresh_state(obj), None)
    # What compares a mesh with its tracing holds only while it is untouched.
    untouched = certificates.changes(obj) is None
    kept = _HISTORY + _LIKENESS * untouched
    history = {key: value for key, value in objects.report_of(obj).items() if key in kept}

    def steps() -> Steps[Checked]:
        report, faulty = yield from faults_steps(mesh, checked.name)
        mesh.report = report | history
        if polygons is not None:
            checked.faulty = np.unique(polygons[faulty])
        return checked

    return steps()


def chosen_meshes(context: Any) -> list[Any]:
    """The active object and the other selected ones, as far as they are meshes with a surface."""
    layer = context.view_layer.objects
    meshes = [obj for obj in dict.fromkeys((layer.active, *layer.selected)) if obj and obj.type == "MESH"]
    meshes = [obj for obj in meshes if not editing.is_editing(obj)]
    return [obj for obj in meshes if len(obj.data.polygons) or obj.modifiers or obj.mode == "EDIT"]


def require_meshes(context: Any) -> list[Any]:
    if not (meshes := chosen_meshes(context)):
        raise DendromeshError("No mesh with faces is selected: select one, or press Mesh first")
    return meshes


def faults_of(report: dict[str, Any]) -> dict[str, int]:
    return {kind.replace("_", " "): count for kind, count in report["faults"].items() if count}


def announce(operator: Any, name: str, report: dict[str, Any], promise: str = "certified") -> None:
    faults = ", ".join(f"{kind}: {count:,}" for kind, count in faults_of(report).items())
    if report["certified"]:
        operator.report({"INFO"}, f"{name}: {report['faces']:,} faces, certified")
    elif report[promise]:
        operator.report({"INFO"}, f"{name}: {report['faces']:,} faces, {promise} ({faults})")
    else:
        operator.report({"WARNING"}, f"{name} is not {promise} ({faults})")


class DENDROMESH_OT_check(JobOperator):
    """Certify the selected meshes as they are now, and select any faulty faces"""

    bl_idname = "dendromesh.check"
    bl_label = "Check"

    def steps(self, context: Any) -> Steps[list[Checked]]:
        return each_of(self, [check_steps(obj) for obj in require_meshes(context)])

    def finish(self, context: Any, result: list[Checked]) -> None:
        faulty = {}
        for checked in result:
            obj = checked.store()
            announce(self, checked.name, checked.mesh.report)
            if obj is None or checked.mesh.certified or obj.data.library:
                continue
            if checked.faulty is None:
                self.report({"WARNING"}, f"{obj.name}: apply its modifiers to have the faulty faces selected")
            else:
                faulty[obj] = checked
        if faulty:
            self._show_faults(context, faulty)

    def _show_faults(self, context: Any, faulty: dict[Any, Checked]) -> None:
        to_edit_mode = self.options.is_invoke or context.mode == "EDIT_MESH"
        viewport.leave_edit_mode(context)
        for obj, checked in faulty.items():
            if checked.faulty is not None and certificates.fresh_state(obj)["checksum"] == checked.state["checksum"]:
                attributes.select_faces(obj, checked.faulty)
        context.tool_settings.mesh_select_mode = (False, False, True)
        if to_edit_mode:
            viewport.select_only(context, list(faulty))
            # A hidden object cannot be edited; its faces are selected all the same.
            with contextlib.suppress(RuntimeError):
                bpy.ops.object.mode_set(mode="EDIT")


CLASSES = (DENDROMESH_OT_check,)
_HANDLERS = {
    "depsgraph_update_post": certificates.forget_changed,
    "undo_post": certificates.forget_all,
    "redo_post": certificates.forget_all,
    "load_post": certificates.forget_all,
}


def register() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).append(handler)


def unregister() -> None:
    for event, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, event).remove(handler)
