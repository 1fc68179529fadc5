"""The Mesh panel, with the certificate."""

from typing import Any

from ..core.errors import DendromeshError
from ..core.fidelity.summary import fidelity_lines, fidelity_warning
from ..core.spines.account import spine_line
from ..core.spines.options import SpineOptions
from ..core.words import counted
from ..operators import settings
from ..operators.check import chosen_meshes, faults_of
from ..scene import certificates, objects, records
from ..scene.properties import draw_options
from .base import SidebarPanel, amount, figures, job_button, paragraph, section, sentence

_TITLES = {"tracing": "Units and Repairs", "selection": "Parts"}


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
            try:
                _draw_certificate(layout, context, meshes[0])
            except DendromeshError as error:
                paragraph(layout, context, str(error), "ERROR")
        elif not cells:
            paragraph(layout, context, "Select a cell to mesh, or any mesh to check.")


def _draw_presets(layout: Any, cell: Any) -> None:
    method = settings.method_of(cell)
    now = method, settings.values_of(cell, settings.GROUPS[method])
    row = layout.row(align=True)
    for name in settings.PRESETS:
        button = row.row(align=True)
        button.scale_x = len(name) + 3  # Equal buttons would cut the longest name short.
        button.operator(
            "dendromesh.preset", text=name.title(), depress=settings.preset_options(name) == now
        ).preset = name


def _draw_options(layout: Any, cell: Any) -> None:
    """All are folded into one line, so that Render stays on the sidebar's first screen."""
    if not (body := section(layout, "Options")):
        return
    for name, options in settings.GROUPS[settings.method_of(cell)].items():
        draw_options(body, getattr(cell.dendromesh_options, name), options)
    for name, options in (settings.OWN_GROUPS | settings.STAGE_GROUPS).items():
        if part := section(body, _TITLES.get(name, name.title())):
            group = getattr(cell.dendromesh_options, name)
            if options is SpineOptions:
                _draw_spines(part, group)
                if records.has(cell.data, "spine_table"):
                    part.operator("dendromesh.save_spine_table", icon="EXPORT")
            else:
                draw_options(part, group, options)


def _draw_spines(layout: Any, group: Any) -> None:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    column.prop(group, "source")
    if group.source == "TABLE":
        column.prop(group, "table")
    elif group.source == "GENERATED":
        column.prop(group, "density")
        shares = column.column(align=True)
        for index, kind in enumerate(("Thin", "Mushroom", "Stubby")):
            shares.prop(group, "spine_mix", index=index, text=kind)
        draw_options(layout, group, SpineOptions, skip=("spines", "spine_mix", "psd"))
    if group.source != "NONE" or group.use_psd:
        draw_options(layout, group, SpineOptions, skip=SpineOptions.declared().keys() - {"psd"})


def _draw_certificate(layout: Any, context: Any, obj: Any) -> None:
    report, box = objects.report_of(obj), layout.box()
    change = certificates.changes(obj) if "certified" in report else None
    verdict, icon = (f"{change}: check again", "QUESTION") if change else _verdict(report)
    headline = box.row()
    words = headline.row()
    words.alert = icon == "ERROR"
    words.label(text=verdict, icon=icon)
    if "certified" in report and not change:
        if faults := faults_of(report):
            figures(box, {kind.capitalize(): amount(count) for kind, count in faults.items()})
        if fidelity := report.get("fidelity"):
            _draw_fidelity(box, context, fidelity)
        if spines := report.get("spines"):
            paragraph(box, context, sentence(spine_line(spines)))
        if "advice" in report:
            paragraph(box, context, sentence(report["advice"]), "INFO")
        if certificates.state_of(obj)["modifiers"]:
            paragraph(box, context, "With the modifiers as they were set at the check.")
    job_button(headline if icon == "CHECKMARK" else box, "dendromesh.check", height=1, icon="VIEWZOOM")
    if "certified" in report and (table := section(layout, _size(report), "Figures")):
        table.active = not change
        rows = {key.title(): report[key] for key in ("faces", "pieces", "genus", "area", "volume")}
        shown = {name: amount(value) for name, value in rows.items() if value is not None}
        figures(table, shown | {"Least angle": f"{report['angles']['min']:.1f}°"})


def _draw_fidelity(layout: Any, context: Any, fidelity: dict[str, Any]) -> None:
    for line in fidelity_lines(fidelity):
        paragraph(layout, context, sentence(line))
    if warning := fidelity_warning(fidelity):
        paragraph(layout, context, sentence(warning), "ERROR")


def _verdict(report: dict[str, Any]) -> tuple[str, str]:
    """A few words, and an icon."""
    if "certified" not in report:
        return "Not checked yet", "QUESTION"
    if report["certified"]:
        return "Certified", "CHECKMARK"
    return ("Watertight, but cuts itself", "INFO") if report["watertight"] else ("Not certified", "ERROR")


def _size(report: dict[str, Any]) -> str:
    return f"{counted(report['faces'], 'face')}, {counted(report['pieces'], 'piece')}"


CLASSES = (DENDROMESH_PT_mesh,)
