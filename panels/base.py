"""What the sidebar's panels share."""

import textwrap
from typing import Any

import bpy

from ..operators.job import Job


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "Dendromesh"


def job_button(layout: Any, operator: str, height: float = 1.4, **look: Any) -> None:
    """A large button for a job operator, which turns into a progress bar while that job runs."""
    row = layout.row(align=True)
    row.scale_y = height
    job = Job.current
    if job and job.owner in (operator, operator.replace("dendromesh.", "DENDROMESH_OT_")):
        row.progress(
            factor=job.progress.fraction, text=f"{job.progress.stage.capitalize()} {job.progress.fraction:.0%}"
        )
        row.operator("dendromesh.cancel", text="", icon="X")
    else:
        row.enabled = job is None
        row.operator(operator, **look)


def section(layout: Any, title: str, name: str = "") -> Any:
    """A folded part of a panel: its layout if the user has opened it. `name` stands in for a title that changes."""
    header, body = layout.panel(f"dendromesh {name or title}", default_closed=True)
    header.label(text=title, translate=False)
    return body


def paragraph(layout: Any, context: Any, text: str, icon: str = "NONE") -> None:
    """Text wrapped to the sidebar's width, which labels do not do themselves."""
    width = context.region.width / (context.preferences.system.ui_scale or 1) if context.region else 280
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(16, int((width - (60 if icon == "NONE" else 85)) / 5.8)))):
        column.label(text=line, icon="BLANK1" if number and icon != "NONE" else icon, translate=False)


def figures(layout: Any, rows: dict[str, str]) -> None:
    """A table of names and values."""
    column = layout.column(align=True)
    column.scale_y = 0.85
    for name, value in rows.items():
        split = column.split(factor=0.48)
        left = split.row()
        left.alignment = "RIGHT"
        left.label(text=name)
        split.label(text=value, translate=False)


def amount(value: float) -> str:
    """A number to read at a glance: whole if it is a count or large, and otherwise to three figures."""
    if isinstance(value, int) or 100 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.3g}"
