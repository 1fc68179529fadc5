"""The Mesh panel, with the certificate."""

from typing import Any

from ..core.errors import DendromeshError
from ..operators import settings
from ..operators.check import chosen_meshes, faults_of
from ..scene import certificates, objects
from ..scene.properties import draw_options
from .base import SidebarPanel, amount, figures, job_button, paragraph, section


class DENDROMESH_PT_mesh(SidebarPanel):
    bl_label = "Mesh"
    bl_order = 30

    def draw(self, context: Any) -> None:
        layout = self.layout
        if cells := settings.chosen_cells(context):
            _draw_presets(layout, cells[0])
            layout.row().prop(cells[0].dendromesh_options, "method", expand=True)
            _draw_options(layout, cells[0])
            text = f"Mesh {len(cells)} Cells" if cells[1:] else "Mesh"
            job_button(layout, "dendromesh.mesh", text=text, icon="MESH_ICOSPHERE")
        if meshes := chosen_meshes(context):
            box = layout.box()
            try:
                _draw_certificate(box, context, meshes[0])
            except DendromeshError as error:
                paragraph(box, context, str(error), "ERROR")
            job_button(box, "dendromesh.check", height=1, icon="VIEWZOOM")
        elif not cells:
            paragraph(layout, context, "Select a cell to mesh, or any mesh to check.")


def _draw_presets(layout: Any, cell: Any) -> None:
    method = settings.method_of(cell)
    now = method, settings.values_of(cell, settings.GROUPS[method])
    row = layout.row(align=True)
    for name in settings.PRESETS:
        row.operator("dendromesh.preset", text=name.title(), depress=settings.preset_options(name) == now).preset = name


def _draw_options(layout: Any, cell: Any) -> None:
    for name, options in settings.GROUPS[settings.method_of(cell)].items():
        draw_options(layout, getattr(cell.dendromesh_options, name), options)
    for name, title in (("tracing", "Units and Repairs"), ("selection", "Parts")):
        if body := section(layout, title):
            draw_options(body, getattr(cell.dendromesh_options, name), settings.OWN_GROUPS[name])


def _draw_certificate(layout: Any, context: Any, obj: Any) -> None:
    report = objects.report_of(obj)
    if "certified" not in report:
        layout.label(text="Not checked yet", icon="QUESTION")
        return
    if report["certified"]:
        verdict, icon = "Certified", "CHECKMARK"
    else:
        verdict, icon = ("Watertight, but cuts itself", "INFO") if report["watertight"] else ("Not certified", "ERROR")
    change = certificates.changes(obj)
    headline = layout.row()
    headline.alert = not change and not report["watertight"]
    headline.label(text=f"{change}: check again" if change else verdict, icon="QUESTION" if change else icon)
    table = layout.column()
    table.active = not change
    rows = {kind.capitalize(): count for kind, count in faults_of(report).items()}
    rows |= {key.title(): report[key] for key in ("faces", "pieces", "genus", "area", "volume")}
    shown = {name: amount(value) for name, value in rows.items() if value is not None}
    figures(table, shown | {"Least angle": f"{report['angles']['min']:.1f}°"})
    if not change and "advice" in report:
        paragraph(layout, context, report["advice"][:1].upper() + report["advice"][1:], "INFO")
    if not change and certificates.state_of(obj)["modifiers"]:
        paragraph(layout, context, "With the modifiers as they were set at the check.")


CLASSES = (DENDROMESH_PT_mesh,)
