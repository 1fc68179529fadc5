"""The Look and Render panels."""

from pathlib import PurePath
from typing import Any, ClassVar

from ..core.errors import DendromeshError
from ..core.figures.options import FigureOptions
from ..illustration import activity, sculpting, synapses, tables
from ..scene.properties import draw_options
from .base import SidebarPanel, figures, paragraph


def _options(layout: Any, settings: Any, *names: str) -> None:
    draw_options(layout, settings, FigureOptions, skip=FigureOptions.declared().keys() - set(names))


def _split(layout: Any) -> Any:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    return column


def _activity(scene: Any) -> dict[str, Any] | None:
    try:
        return activity.summary(scene)
    except DendromeshError:
        return None


def _load_and_clear(layout: Any, what: str, loaded: bool) -> None:
    row = layout.row(align=True)
    row.operator(f"dendromesh.load_{what}", icon="FILEBROWSER")
    if loaded:
        row.operator(f"dendromesh.clear_{what}", text="", icon="X")


class DENDROMESH_PT_look(SidebarPanel):
    bl_label = "Look"
    bl_order = 40

    def draw(self, context: Any) -> None:
        settings, layout = context.scene.dendromesh_figure, self.layout
        playing = _activity(context.scene) is not None
        _options(layout, settings, "style", *(() if playing else ("color_by",)))
        if playing or settings.color_by not in ("CELL", "TYPE"):
            _options(layout, settings, "color_map", "low", "high")
        elif settings.color_by == "CELL":
            _options(layout, settings, "color")
        layout.operator("dendromesh.look", icon="MATERIAL")
        if settings.problem:
            paragraph(layout, context, settings.problem, "ERROR")


class DENDROMESH_PT_object_look(SidebarPanel):
    bl_label = "This Object"
    bl_parent_id = "DENDROMESH_PT_look"
    bl_options: ClassVar[set[str]] = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        if (obj := context.active_object) is None or obj.type != "MESH":
            paragraph(self.layout, context, "Select a cell or any mesh.")
            return
        column, look = _split(self.layout), obj.dendromesh_look
        column.prop(look, "style")
        row = column.row(align=True, heading="Color")
        row.prop(look, "use_color", text="")
        swatch = row.column(align=True)
        swatch.active = look.use_color
        swatch.prop(obj, "color", text="")
        column.prop(look, "opacity")
        self.layout.operator("dendromesh.mirror", icon="MOD_MIRROR")


class DENDROMESH_PT_data(SidebarPanel):
    bl_label = "Data"
    bl_parent_id = "DENDROMESH_PT_look"
    bl_options: ClassVar[set[str]] = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        _options(self.layout, context.scene.dendromesh_figure, "data_column")
        _load_and_clear(self.layout, "data", tables.has_data(context.scene))


class DENDROMESH_PT_synapses(SidebarPanel):
    bl_label = "Synapses"
    bl_parent_id = "DENDROMESH_PT_data"
    bl_options: ClassVar[set[str]] = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings, layout, shown = context.scene.dendromesh_figure, self.layout, bool(synapses.shown_in(context.scene))
        _options(layout, settings, "synapse_scale")
        _load_and_clear(layout, "synapses", shown)
        if shown:
            _options(layout, settings, "synapse_color", "synapse_filter", "synapse_size")
            for note in synapses.notes_of(context.scene):
                paragraph(layout, context, note, "INFO")


class DENDROMESH_PT_activity(SidebarPanel):
    bl_label = "Activity"
    bl_parent_id = "DENDROMESH_PT_data"
    bl_options: ClassVar[set[str]] = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings, layout = context.scene.dendromesh_figure, self.layout
        _options(layout, settings, "node", "population", "start", "stop", "time")
        row = layout.row(align=True)
        row.operator("dendromesh.load_activity", icon="FILEBROWSER")
        if played := _activity(context.scene):
            row.operator("dendromesh.load_activity", text="", icon="FILE_REFRESH").filepath = played["source"]
            row.operator("dendromesh.clear_activity", text="", icon="X")
            span = f"{played['start']:g} to {played['start'] + played['frames'] * played['step']:g}"
            times = {"Time": f"{span} {played['time_unit']}", "Frames": str(played["frames"])}
            figures(layout, {"File": PurePath(played["source"]).name} | times)
            for note in played["notes"]:
                paragraph(layout, context, note, "INFO")
            _options(layout, settings, "transparency")


class DENDROMESH_PT_render(SidebarPanel):
    bl_label = "Render"
    bl_order = 50

    def draw(self, context: Any) -> None:
        settings, layout = context.scene.dendromesh_figure, self.layout
        row = layout.row()
        row.scale_y = 1.4
        row.operator("dendromesh.render", icon="RENDER_STILL")
        if not settings.keep_camera:
            _options(layout, settings, "view", "zoom", "close_up")
            if context.mode == "EDIT_MESH":
                layout.operator("dendromesh.look", text="Frame Selection", icon="ZOOM_SELECTED").close_up = "selection"


class DENDROMESH_PT_picture(SidebarPanel):
    bl_label = "Picture"
    bl_parent_id = "DENDROMESH_PT_render"
    bl_options: ClassVar[set[str]] = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        settings, layout = context.scene.dendromesh_figure, self.layout
        _split(layout).prop(settings, "keep_camera")
        if not settings.keep_camera:
            _options(layout, settings, "perspective", "look_at")
        row = _split(layout).row(align=True, heading="Size")
        row.prop(settings, "use_size", text="")
        sides = row.column(align=True)
        sides.active = settings.use_size
        sides.prop(settings, "size", text="")
        _options(layout, settings, "background")
        _split(layout).prop(settings, "transparent")
        _options(layout, settings, "depth_of_field", "inset", "collage", "scale_bar", "unit", "legend")
        _options(layout, settings, "print_width", "least_width", "samples")


class DENDROMESH_PT_animation(SidebarPanel):
    bl_label = "Animation"
    bl_parent_id = "DENDROMESH_PT_render"
    bl_options: ClassVar[set[str]] = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        _options(self.layout, context.scene.dendromesh_figure, "turntable", "growth", "frames", "fps")
        if sculpting.filmed(context.scene) or context.scene.dendromesh_figure.sculpting:
            _options(self.layout, context.scene.dendromesh_figure, "sculpting")
        self.layout.operator("dendromesh.film_sculpting", icon="SCULPTMODE_HLT")
        self.layout.operator("dendromesh.render", text="Render Animation", icon="RENDER_ANIMATION").animation = True


CLASSES = (
    DENDROMESH_PT_look,
    DENDROMESH_PT_object_look,
    DENDROMESH_PT_data,
    DENDROMESH_PT_synapses,
    DENDROMESH_PT_activity,
    DENDROMESH_PT_render,
    DENDROMESH_PT_picture,
    DENDROMESH_PT_animation,
)
