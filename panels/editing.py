"""The tracing editor's part of the Inspect panel."""

from typing import Any

from ..core.editing.graph import Flaw
from ..scene import objects
from .base import job_button, paragraph, place_button

_FLAWS_SHOWN = 10


def draw_way_in(layout: Any, cell: Any) -> None:
    row = layout.row(align=True)
    row.operator("dendromesh.edit_tracing")
    row.operator("dendromesh.save_tracing")
    if objects.is_edited(cell) or not len(cell.data.polygons):
        row.operator("dendromesh.restore_tracing", text="", icon="LOOP_BACK")


def draw_editor(layout: Any, context: Any, cell: Any, flaws: list[Flaw]) -> None:
    box = layout.box()
    if cell.mode == "EDIT":
        _draw_selection(box, cell.data)
        paragraph(box, context, "G moves, E extrudes, X deletes, and F joins two samples. Ctrl+L selects a tree.")
        job_button(box, "dendromesh.mesh_selection", icon="MESH_CYLINDER")
    else:
        box.operator("dendromesh.edit_tracing", text="Back to Edit Mode", icon="EDITMODE_HLT")
    job_button(box, "dendromesh.finish_editing", icon="CHECKMARK")
    row = box.row(align=True)
    row.operator("dendromesh.save_tracing")
    row.operator("dendromesh.restore_tracing")
    column = box.column(align=True)
    column.alert = True
    for flaw in flaws[:_FLAWS_SHOWN]:
        place_button(column, {"sample": flaw.sample, "message": flaw.message}, "ERROR")
    if flaws[_FLAWS_SHOWN:]:
        column.label(text=f"and {len(flaws) - _FLAWS_SHOWN:,} more")


def _draw_selection(layout: Any, data: Any) -> None:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    column.enabled = data.total_vert_sel > 0
    column.prop(data, "dendromesh_radius")
    column.prop(data, "dendromesh_type")
    if data.dendromesh_type == "CUSTOM":
        column.prop(data, "dendromesh_type_code")
