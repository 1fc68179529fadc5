"""Mesh a tracing file, or the cells that are selected."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np

from ..api.builders import BUILDERS
from ..api.meshes import mesh_steps
from ..api.tracings import load
from ..core.errors import DendromeshError, OptionError
from ..core.fidelity.summary import fidelity_warning
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.morphology.selection import piece_options
from ..core.morphology.skeleton import Skeleton
from ..core.options import Option
from ..core.progress import Progress, Steps
from ..illustration.figure import redress
from ..scene import certificates, editing, objects, parts, previews, properties, records, viewport
from ..skin.options import SkinObjectOptions, SkinOptions
from . import settings
from .check import announce
from .editing import close_editor, own_cell, sound_tracing, warn_of_mesh_edits
from .job import JobOperator, each_of


@dataclass
class Order:
    """One cell's work. `cell` is its object's `session_uid`, or None for a file that has no object yet.

    `edits` is a checksum of the samples, if the cell is being edited or its preview has been.
    """

    tracing: Morphology
    name: str
    method: str
    values: dict[str, Any]
    cell: int | None = None
    edits: int | None = None
    mesh: Mesh | None = None
    skeleton: Skeleton | None = None
    live_parts: list[Any] = field(default_factory=list)
    live_repairs: list[dict[str, Any]] = field(default_factory=list)


def _every_option() -> dict[str, Any]:
    """A property for every option. None has a range: Blender would clamp in silence, where the API refuses."""
    declared: dict[str, Option] = {}
    for groups in (settings.OWN_GROUPS, *settings.GROUPS.values(), settings.STAGE_GROUPS):
        for options in groups.values():
            declared = properties.shown_options(options) | declared
    return {
        name: properties.blender_property(name, replace(each, low=-math.inf, high=math.inf), options={"SKIP_SAVE"})
        for name, each in declared.items()
    }


class DENDROMESH_OT_mesh(JobOperator):
    """Build the membrane of each selected cell, in place of its preview or its last mesh"""

    bl_idname = "dendromesh.mesh"
    bl_label = "Mesh"

    __annotations__ = _every_option() | {
        "filepath": bpy.props.StringProperty(
            description="A tracing to add, instead of the selected cells", subtype="FILE_PATH", options={"SKIP_SAVE"}
        ),
        "method": bpy.props.EnumProperty(name="Builder", items=settings.METHODS, options={"SKIP_SAVE"}),
    }

    def steps(self, context: Any) -> Steps[list[Order]]:
        orders = [self._file_order()] if self.filepath else self._cell_orders(context)
        return each_of(self, [_build(order, context.scene.frame_start) for order in orders])

    def _file_order(self) -> Order:
        method, path = self.method.lower(), bpy.path.abspath(self.filepath)
        return Order(load(path), objects.object_name(path), method, self._given(method))

    def _cell_orders(self, context: Any) -> list[Order]:
        """The panel shows the first cell, so all take its builder's options. Each keeps its own units and parts."""
        cells = settings.require_cells(context)
        if linked := next((cell for cell in cells if cell.library), None):
            raise DendromeshError(f"{linked.name} is linked from another file: mesh it there, or make it local")
        method = self.method.lower() if self.properties.is_property_set("method") else settings.method_of(cells[0])
        shared = settings.values_of(cells[0], settings.GROUPS[method] | settings.STAGE_GROUPS) | self._given(method)
        return [_order(context, cell, method, shared) for cell in cells]

    def _given(self, method: str) -> dict[str, Any]:
        given: dict[str, Any] = {}
        for options in settings.groups_of(method).values():
            given |= properties.given_options(self, options)
        for name in DENDROMESH_OT_mesh.__annotations__.keys() - given.keys() - {"filepath", "method"}:
            if self.properties.is_property_set(name):
                raise OptionError(f"{name} is not an option of the method {method.upper()}")
        if given.get("spines", "").startswith("//"):
            given["spines"] = bpy.path.abspath(given["spines"])
        return given

    def finish(self, context: Any, result: list[Order]) -> None:
        _place_all(self, context, result)


class DENDROMESH_OT_finish_editing(JobOperator):
    """Keep the edits to the tracing, and mesh the cell again"""

    bl_idname = "dendromesh.finish_editing"
    bl_label = "Done"

    def steps(self, context: Any) -> Steps[Order]:
        cell = own_cell(context)
        method = settings.method_of(cell)
        order = _order(context, cell, method, settings.values_of(cell, settings.groups_of(method)))
        return _build(order, context.scene.frame_start)

    def finish(self, context: Any, result: Order) -> None:
        _place_all(self, context, [result])


class DENDROMESH_OT_mesh_selection(JobOperator):
    """Mesh only the cable between the selected samples, or beyond a single one, with flat cuts. Edits are kept"""

    bl_idname = "dendromesh.mesh_selection"
    bl_label = "Mesh Selection"

    def steps(self, context: Any) -> Steps[Order]:
        cell = own_cell(context)
        editable = editing.is_editing(cell) and cell.mode == "EDIT"
        if not editable or not (selected := editing.selected_vertices(cell.data)):
            raise DendromeshError(f"{cell.name}: press Edit Tracing, and select the samples at the ends of a piece")
        tracing, _, vertices = editing.read_edits(cell)
        method, piece = settings.method_of(cell), piece_options(tracing, np.flatnonzero(np.isin(vertices, selected)))
        order = _order(context, cell, method, settings.values_of(cell, settings.groups_of(method)) | piece)
        return _build(order, context.scene.frame_start)

    def finish(self, context: Any, result: Order) -> None:
        _place_all(self, context, [result])


def _order(context: Any, cell: Any, method: str, shared: dict[str, Any]) -> Order:
    values = settings.values_of(cell, settings.OWN_GROUPS) | shared
    return Order(sound_tracing(context, cell), cell.name, method, values, cell.session_uid, _edits(cell))


def _edits(cell: Any) -> int | None:
    return editing.checksum(cell) if editing.is_editing(cell) else previews.checksum(cell)


def _place_all(operator: Any, context: Any, orders: list[Order]) -> None:
    for order in orders:
        cell = objects.session_object(order.cell) if order.cell else None
        if order.cell and (not objects.is_cell(cell) or _edits(cell) != order.edits):
            parts.discard(order.live_parts)
            fate = "edited" if objects.is_cell(cell) else "deleted"
            operator.report({"WARNING"}, f"{order.name} was {fate} while it was being meshed, so the mesh was dropped")
            continue
        viewport.leave_edit_mode(context)
        if cell:
            warn_of_mesh_edits(operator, cell, "were dropped; Undo brings them back")
        cell = _place(context, cell, order)
        if order.mesh is not None:
            announce(operator, cell.name, order.mesh.report, BUILDERS[order.method].promise)
            if (fidelity := order.mesh.report.get("fidelity")) and (warning := fidelity_warning(fidelity)):
                operator.report({"WARNING"}, f"{cell.name}: {warning}")
        else:
            repairs = "".join(f"; {repair['message']}" for repair in order.live_repairs)
            operator.report({"INFO"}, f"{cell.name}: {len(order.live_parts)} live parts{repairs}")
            if order.values.get("spines"):
                operator.report({"WARNING"}, f"{cell.name}: live parts have no spines; turn Live and Animate Soma off")


def _build(order: Order, first_frame: int) -> Steps[Order]:
    yield Progress("repairing", 0.0)
    for_object = SkinObjectOptions(**settings.among(order.values, SkinObjectOptions))
    if for_object.keeps_modifiers:
        from ..skin.objects import live_object_steps

        order.skeleton = settings.skeleton_of(order.tracing, order.values)
        tracing = settings.selected_part(order.tracing, order.values)
        options = SkinOptions(**settings.among(order.values, SkinOptions))
        steps = live_object_steps(tracing, options, for_object, order.name, first_frame)
        order.live_parts, order.live_repairs = yield from steps
    else:
        order.mesh = yield from mesh_steps(order.tracing, order.method, **settings.for_api(order.method, order.values))
    return order


def _place(context: Any, cell: Any, order: Order) -> Any:
    if order.mesh is not None:
        data = objects.mesh_data(order.mesh, order.name)
        if not order.values.get("smooth", True):
            data.shade_flat()
    else:
        assert order.skeleton is not None
        data = previews.preview_data(order.skeleton, order.name)
        records.put_json(data, "report", {"repairs": order.live_repairs})
    if cell is None:
        records.put_morphology(data, "tracing", order.tracing)
        cell = objects.add_object(data)
        viewport.present(context, [cell])
    else:
        resized = objects.is_print(cell) or (order.mesh is not None and "print" in order.mesh.report)
        close_editor(context, cell)
        parts.discard(parts.parts_of(cell))
        objects.replace_data(cell, data)
        if order.edits is not None:
            objects.keep_edits(cell, order.tracing)
        if resized:
            viewport.frame(context, [cell])
    for part in order.live_parts:
        parts.adopt(cell, part)
    settings.remember(cell, order.method, order.values)
    context.view_layer.update()
    if order.mesh is not None:
        redress(cell)
        certificates.store(cell, order.mesh.report, certificates.state_as_built(cell))
    return cell


CLASSES = (DENDROMESH_OT_mesh, DENDROMESH_OT_finish_editing, DENDROMESH_OT_mesh_selection)
