"""The Export panel."""

from typing import Any

from ..operators.check import chosen_meshes
from .base import SidebarPanel, job_button


class DENDROMESH_PT_export(SidebarPanel):
    bl_label = "Export"
    bl_order = 60

    def draw(self, context: Any) -> None:
        self.layout.enabled = bool(chosen_meshes(context))
        job_button(self.layout, "dendromesh.export", icon="EXPORT")


CLASSES = (DENDROMESH_PT_export,)
