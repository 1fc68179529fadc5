"""Write the active mesh to a file, or fill it with tetrahedra, certifying the very coordinates that are written."""

import os
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import bpy
import numpy as np

from ..api.files import MESH_FORMATS, mesh_format, require_writable, write_json
from ..api.volumes import (
    MSH_VERSIONS,
    VOLUME_FORMATS,
    NamedSurface,
    Volume,
    volume_format,
    volume_steps,
    write_volume_steps,
)
from ..core.contours.forest import ForestMeshes
from ..core.errors import DendromeshError
from ..core.mesh.model import Mesh
from ..core.morphology.model import moved
from ..core.progress import Steps, within
from ..core.volume.options import VolumeOptions
from ..scene import objects
from ..scene.forest import TRACE
from ..scene.properties import annotations, draw_options, given_options, property_group, read_options
from .check import Checked, announce, check_steps, chosen_meshes, faults_of, require_meshes
from .job import JobOperator

# What a volume needs to know of a mesh's report.
_HOW_BUILT = ("method", "options", "selection", "unit")


def _file_properties(formats: Collection[str]) -> dict[str, Any]:
    return {
        "filepath": bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN"}),
        "check_existing": bpy.props.BoolProperty(default=True, options={"HIDDEN"}),
        "filter_glob": bpy.props.StringProperty(default=";".join(f"*.{name}" for name in formats), options={"HIDDEN"}),
        "file_format": bpy.props.EnumProperty(
            name="Format",
            description="The format of a file whose name has no extension",
            items=[(name.upper(), name.upper(), "") for name in formats],
        ),
        "write_report": bpy.props.BoolProperty(
            name="Report",
            description="Also write the certificate and the figures, under the same name with .json added",
        ),
    }


class ExportOperator(JobOperator):
    """Asks for a file in one of the `formats`. A subclass takes `_file_properties` as its annotations."""

    formats: ClassVar[Collection[str]] = ()
    if TYPE_CHECKING:  # Blender would take these for properties.
        filepath: str
        file_format: str

    def invoke(self, context: Any, _event: Any) -> set[str]:
        meshes = chosen_meshes(context)
        if not meshes:
            return self.execute(context)
        name = "".join("_" if letter in '<>:"/\\|?*' else letter for letter in meshes[0].name)
        folder = os.path.dirname(self.filepath or bpy.data.filepath)
        self._shown_format = self.file_format
        self.filepath = os.path.join(folder, f"{name}.{self.file_format.lower()}")
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, _context: Any) -> bool:
        """Keep the browser's name and format in step, so that it warns about the file that will be replaced."""
        before = self.filepath, self.file_format
        stem, extension = os.path.splitext(self.filepath)
        if extension[1:].lower() not in self.formats:
            if os.path.basename(self.filepath):
                self.filepath += f".{self.file_format.lower()}"
        elif self.file_format != getattr(self, "_shown_format", self.file_format):
            self.filepath = f"{stem}.{self.file_format.lower()}"
        else:
            self.file_format = extension[1:].upper()
        self._shown_format = self.file_format
        return before != (self.filepath, self.file_format)

    def _path(self) -> str:
        path: str = bpy.path.abspath(self.filepath)
        if not os.path.basename(path):
            raise DendromeshError("Name a file to export to")
        return path if Path(path).suffix else f"{path}.{self.file_format.lower()}"

    def _require_writable(self) -> None:
        require_writable(self._path())
        if self.write_report:
            require_writable(f"{self._path()}.json")


class DENDROMESH_OT_export(ExportOperator):
    """Certify the active mesh and write it, in world coordinates, which are the tracing's unless you moved it"""

    bl_idname = "dendromesh.export"
    bl_label = "Export Mesh"
    formats = MESH_FORMATS

    def steps(self, context: Any) -> Steps[Checked]:
        obj = require_meshes(context)[0]
        mesh_format(self._path())
        self._require_writable()
        return check_steps(obj)

    def finish(self, context: Any, result: Checked) -> None:
        result.mesh.save(self._path())
        if self.write_report:
            write_json(f"{self._path()}.json", result.mesh.report)
        result.store()
        announce(self, os.path.basename(self._path()), result.mesh.report)


class DENDROMESH_OT_export_volume(ExportOperator):
    """Fill the selected meshes with labelled tetrahedra for a simulator: one cell by neurite type, several by name"""

    bl_idname = "dendromesh.export_volume"
    bl_label = "Export Volume"
    bl_options: ClassVar[set[str]] = set()
    formats = VOLUME_FORMATS

    msh_version: bpy.props.EnumProperty(
        name="Gmsh Version",
        description="The version of a .msh file. STEPS and NGSolve read 2.2",
        items=[(version, version, "") for version in MSH_VERSIONS],
    )

    def draw(self, context: Any) -> None:
        self.layout.use_property_split = True
        for name in ("file_format", *["msh_version"] * (self.file_format == "MSH"), "write_report"):
            self.layout.prop(self, name)
        draw_options(self.layout, context.scene.dendromesh_volume, VolumeOptions)

    def steps(self, context: Any) -> Steps[Volume]:
        cells, path = _cells(require_meshes(context)), self._path()
        version = self.msh_version if volume_format(path) == "msh" else "2.2"
        self._require_writable()
        options = read_options(context.scene.dendromesh_volume, VolumeOptions) | given_options(self, VolumeOptions)

        def steps() -> Steps[Volume]:
            result = yield from within(volume_steps(cells, **options), 0, 0.9)
            yield from within(write_volume_steps(result, path, version), 0.9, 1)
            return result

        return steps()

    def finish(self, context: Any, result: Volume) -> None:
        name, report = os.path.basename(self._path()), result.report
        if self.write_report:
            write_json(f"{self._path()}.json", report)
        for repair in report["repairs"]:
            self.report({"INFO"}, f"{name}: {repair['message']}")
        for line in (*report["mesher_failures"], *(f"Left out: {line}" for line in report["left_out"])):
            self.report({"WARNING"}, line)
        if result.certified:
            self.report({"INFO"}, f"{name}: {report['tetrahedra']:,} tetrahedra by {report['mesher']}, certified")
        else:
            self.report({"WARNING"}, f"{name} is not certified ({', '.join(faults_of(report))})")


def _cells(chosen: list[Any]) -> NamedSurface | ForestMeshes:
    """The objects' surfaces as they are now. Those of a series go by their trace names, where these differ."""
    if len(chosen) == 1:
        return NamedSurface(chosen[0].name, _in_world(chosen[0]), tracing=objects.tracing_of(chosen[0]))
    names = [obj.get(TRACE, obj.name) for obj in chosen]
    named = dict(zip(names if len(set(names)) == len(names) else [obj.name for obj in chosen], chosen, strict=True))
    overlays = [name for name, obj in named.items() if obj.get("dendromesh_overlay")]
    meshes = {name: _in_world(named[name]) for name in sorted(named)}
    return ForestMeshes(meshes, {"source": "the selection", "overlays": overlays})


def _in_world(obj: Any) -> Mesh:
    """The surface, with its tracing moved as the object is."""
    mesh, matrix = objects.read_mesh(obj), objects.placement(obj)
    turn, shift = matrix[:3, :3].T, matrix[:3, 3]
    mesh.report = {key: value for key, value in objects.report_of(obj).items() if key in _HOW_BUILT}
    if mesh.morphology is not None:
        tracing = moved(mesh.morphology, lambda points: objects.local_points(obj.data, points) @ turn + shift)
        mesh.morphology = replace(tracing, radii=tracing.radii * abs(np.linalg.det(turn)) ** (1 / 3))
    return mesh


DENDROMESH_OT_export.__annotations__ = _file_properties(MESH_FORMATS)
DENDROMESH_OT_export_volume.__annotations__ |= _file_properties(VOLUME_FORMATS)
DENDROMESH_OT_export_volume.__annotations__ |= annotations(VolumeOptions, options={"SKIP_SAVE"})
DendromeshVolume = property_group("DendromeshVolume", VolumeOptions)


def _menu_entry(menu: Any, _context: Any) -> None:
    menu.layout.operator(DENDROMESH_OT_export.bl_idname, text=f"Checked Mesh (.{', .'.join(MESH_FORMATS)})")
    text = f"Labelled Tetrahedra (.{', .'.join(VOLUME_FORMATS)})"
    menu.layout.operator(DENDROMESH_OT_export_volume.bl_idname, text=text)


CLASSES = (DendromeshVolume, DENDROMESH_OT_export, DENDROMESH_OT_export_volume)


def register() -> None:
    bpy.types.Scene.dendromesh_volume = bpy.props.PointerProperty(type=DendromeshVolume)
    bpy.types.TOPBAR_MT_file_export.append(_menu_entry)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_export.remove(_menu_entry)
    del bpy.types.Scene.dendromesh_volume
