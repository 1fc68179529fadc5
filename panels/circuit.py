"""The Circuit panel."""

from typing import Any, ClassVar

from ..core.tessellation.options import CircuitOptions
from ..operators.circuit_follow import follower
from ..scene import circuit
from ..scene.properties import draw_options
from .base import SidebarPanel, figures, job_button, paragraph


class DENDROMESH_PT_circuit(SidebarPanel):
    bl_label = "Circuit"
    bl_order = 70
    bl_options: ClassVar[set[str]] = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, context.scene.dendromesh_circuit
        job_button(layout, "dendromesh.load_circuit", icon="OUTLINER_OB_POINTCLOUD")
        cells = circuit.circuit_cells(context.scene)
        if not cells:
            paragraph(layout, context, "Place many cells from a CSV or SONATA file. Detail follows your view.")
            return
        layout.row().prop(settings, "follow", expand=True)
        draw_options(layout, settings, CircuitOptions)
        faces = circuit.face_total(cells)
        figures(layout, {"Cells": f"{len(cells):,}", "Faces": f"{faces:,}"})
        if follower.error:
            paragraph(layout, context, follower.error, "ERROR")
        elif faces > settings.max_faces and not follower.steps:
            paragraph(layout, context, "Over budget. No cell can be lighter than its coarse mesh.", "INFO")
        job_button(layout, "dendromesh.refine_circuit", icon="MOD_SUBSURF")


CLASSES = (DENDROMESH_PT_circuit,)
