"""What a figure shows besides its cells: synapses and data; and each object's own style and side."""

from dataclasses import replace
from typing import Any, ClassVar

import bpy

from ..api.extras import read_synapses, read_table
from ..core.errors import DendromeshError
from ..core.figures.options import STYLES, FigureOptions
from ..illustration import placement, styles, synapses, tables
from ..illustration.surfaces import subjects
from .figures import FigureOperator, FileOperator, follow_settings, keywords, options_of, path_property
from .job import reporting

_TABLES = bpy.props.StringProperty(default="*.csv;*.tsv;*.txt;*.gz;*.h5;*.hdf5", options={"HIDDEN"})


def _cells(context: Any, path: str) -> list[Any]:
    """All but the faint ones."""
    cells = [obj for obj in subjects(context.scene) if not styles.is_context(obj)]
    if not cells or not path:
        raise DendromeshError("Choose a table" if cells else "Mesh a cell first")
    context.view_layer.update()
    return cells


class DENDROMESH_OT_load_synapses(FileOperator):
    """Show the synapses of a CSV or of SONATA edges on the cells. They are stored in the .blend"""

    bl_idname = "dendromesh.load_synapses"
    bl_label = "Load Synapses"
    __annotations__ = keywords(filepath=path_property("A CSV or SONATA edges"), filter_glob=_TABLES)

    def work(self, context: Any, options: FigureOptions) -> None:
        cells = _cells(context, self.filepath)
        table = read_synapses(bpy.path.abspath(self.filepath))
        for note in synapses.attach(context.scene, cells, table, options.synapse_scale):
            self.report({"INFO"}, note)
        self.compose(context, options)


class DENDROMESH_OT_clear_synapses(FigureOperator):
    """Take the synapses out of the scene"""

    bl_idname = "dendromesh.clear_synapses"
    bl_label = "Clear Synapses"

    def work(self, context: Any, options: FigureOptions) -> None:
        synapses.detach(context.scene)
        _compose_without(self, context, options, "density")


class DENDROMESH_OT_load_data(FileOperator):
    """Colour the cells by a table that is keyed by sample, section or cell. It is stored in the .blend"""

    bl_idname = "dendromesh.load_data"
    bl_label = "Load Data"
    __annotations__ = keywords(filepath=path_property("A CSV"), filter_glob=_TABLES)

    def work(self, context: Any, options: FigureOptions) -> None:
        cells = _cells(context, self.filepath)
        table = read_table(bpy.path.abspath(self.filepath))
        for note in tables.attach_data(context.scene, cells, table, options.data_column):
            self.report({"WARNING"}, note)
        self.compose(context, replace(options, color_by="data"))


class DENDROMESH_OT_clear_data(FigureOperator):
    """Take the table of data out of the scene"""

    bl_idname = "dendromesh.clear_data"
    bl_label = "Clear Data"

    def work(self, context: Any, options: FigureOptions) -> None:
        tables.detach_data(context.scene)
        _compose_without(self, context, options, "data")


def _compose_without(operator: FigureOperator, context: Any, options: FigureOptions, color_by: str) -> None:
    if options.color_by == color_by:
        options = options_of(context.scene.dendromesh_figure, color_by="cell")
    if subjects(context.scene):
        operator.compose(context, options)


class DENDROMESH_OT_mirror(bpy.types.Operator):
    """Reflect the selected objects in a plane, as from one side of an atlas to the other"""

    bl_idname = "dendromesh.mirror"
    bl_label = "Mirror"
    bl_options: ClassVar[set[str]] = {"REGISTER", "UNDO"}

    axis: bpy.props.EnumProperty(name="Axis", items=[(name, name, f"Across {name.lower()}") for name in "XYZ"])
    at: bpy.props.FloatProperty(name="At", description="Where the plane lies, in the coordinates of the cell's file")

    def invoke(self, context: Any, event: Any) -> set[str]:
        return set(context.window_manager.invoke_props_dialog(self))

    def execute(self, context: Any) -> set[str]:
        return reporting(self, lambda: self._mirror(context))

    def _mirror(self, context: Any) -> None:
        chosen = [obj for obj in context.selected_objects if obj.type == "MESH"]
        if not chosen:
            raise DendromeshError("Select a cell to mirror")
        context.view_layer.update()
        for obj in (obj for obj in chosen if obj.parent not in chosen):
            placement.mirror(obj, "XYZ".index(self.axis), self.at)
        follow_settings(context.scene.dendromesh_figure, context)


def _stored(name: str, read: Any, write: Any) -> dict[str, Any]:
    """Keywords for a property that stores nothing but one of the object's custom properties."""

    def put(settings: Any, value: Any) -> None:
        settings.id_data[name] = write(value)
        settings.id_data.update_tag()
        follow_settings(bpy.context.scene.dendromesh_figure, bpy.context)

    return {"get": lambda settings: read(settings.id_data.get(name)), "set": put, "options": set()}


_CHOICES = ("", *STYLES)


class DendromeshObjectLook(bpy.types.PropertyGroup):
    style: bpy.props.EnumProperty(
        name="Style",
        description="This object's own style",
        items=[
            (name.upper() or "SCENE", "EM" if name == "em" else name.title() or "As the Scene", "") for name in _CHOICES
        ],
        **_stored(styles.STYLE, lambda name: _CHOICES.index(name) if name in _CHOICES else 0, _CHOICES.__getitem__),
    )
    use_color: bpy.props.BoolProperty(
        name="Color", description="Show this object in its own colour", **_stored(styles.OWN_COLOR, bool, float)
    )
    opacity: bpy.props.FloatProperty(
        name="Opacity",
        description="From invisible to solid",
        min=0,
        max=1,
        subtype="FACTOR",
        **_stored(styles.FADE, lambda fade: 1.0 - (fade or 0), lambda opacity: 1 - opacity),
    )


CLASSES = (
    DendromeshObjectLook,
    DENDROMESH_OT_load_synapses,
    DENDROMESH_OT_clear_synapses,
    DENDROMESH_OT_load_data,
    DENDROMESH_OT_clear_data,
    DENDROMESH_OT_mirror,
)


def register() -> None:
    bpy.types.Object.dendromesh_look = bpy.props.PointerProperty(type=DendromeshObjectLook)


def unregister() -> None:
    del bpy.types.Object.dendromesh_look
