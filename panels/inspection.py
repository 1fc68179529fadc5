"""The Inspect panel."""

from typing import Any

from ..operators.inspection import inspect
from ..operators.settings import chosen_cells
from ..scene import objects
from .base import SidebarPanel, amount, figures, paragraph, section

_HEADLINES = ("Cable length", "Forks, tips", "Extent")


class DENDROMESH_PT_inspect(SidebarPanel):
    bl_label = "Inspect"
    bl_order = 20

    def draw(self, context: Any) -> None:
        layout = self.layout
        if not (cells := chosen_cells(context)):
            layout.label(text="No cell is selected.")
            return
        found = inspect(cells[0])
        layout.label(text=cells[0].name, icon="OUTLINER_OB_CURVES", translate=False)
        if "error" in found:
            paragraph(layout, context, found["error"], "ERROR")
            return
        if "measures" not in found:
            layout.label(text="Measuring...")
            return
        faces = f"about {round(found['faces'], 2 - len(str(found['faces']))):,}" if "faces" in found else "..."
        total = _rows(found["measures"]["total"])
        figures(layout, {name: total[name] for name in _HEADLINES} | {"Faces to expect": faces})
        if body := section(layout, "All Measures"):
            for name, measures in ({"all neurites": found["measures"]["total"]} | found["measures"]["types"]).items():
                body.label(text=name.capitalize())
                figures(body, _rows(measures))
        _draw_repairs(layout, context, "Repairs", found.get("repairs"))
        made = objects.report_of(cells[0]).get("repairs") if "repairs" in found else None
        if made not in (None, found.get("repairs")):
            _draw_repairs(layout, context, "Repairs in This Mesh", made)


def _rows(measures: dict[str, Any]) -> dict[str, str]:
    return {
        "Samples": amount(measures["samples"]),
        "Cable length": amount(measures["cable_length"]),
        "Area": amount(measures["area"]),
        "Volume": amount(measures["volume"]),
        "Forks, tips": f"{measures['forks']:,}, {measures['tips']:,}",
        "Branch order": f"up to {measures['max_branch_order']}",
        "Extent": " x ".join(map(amount, measures["extent"])),
    }


def _draw_repairs(layout: Any, context: Any, title: str, repairs: list[dict[str, Any]] | None) -> None:
    if body := section(layout, f"{title} ({'...' if repairs is None else len(repairs)})", title):
        for repair in repairs or ():
            paragraph(body, context, repair["message"][:1].upper() + repair["message"][1:], "DOT")


CLASSES = (DENDROMESH_PT_inspect,)
