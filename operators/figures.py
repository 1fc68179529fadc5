"""Give the cells a look, play activity on them, and render."""

import contextlib
from pathlib import Path
from typing import Any, ClassVar

import bpy

from ..api.figures import check_output, read_activity
from ..api.films import Film, film_options, film_steps
from ..core.errors import DendromeshError
from ..core.figures.colors import parse_color, to_hex
from ..core.figures.options import SIDES, FigureOptions
from ..core.progress import Steps, run
from ..illustration import activity, figure, rendering, sculpting
from ..illustration.surfaces import has_faces, subjects
from ..scene import properties
from ..scene.objects import is_cell, report_of, session_object, tracing_of
from ..scene.viewport import leave_edit_mode
from .job import USER_ERRORS, JobOperator, plain_words, reporting

_COLORS = ("color", "background")
_DECLARED = FigureOptions.declared()
# Figures that were stored without a print width have labels that suit a full page.
_FORMER_PRINT_WIDTH = 180.0
_adopting = False


def follow_settings(settings: Any, context: Any) -> None:
    """Once there is a figure, it follows its settings."""
    if _adopting or figure.stored_options(settings.id_data) is None:
        return
    try:
        _compose(settings.id_data, options_of(settings))
    except USER_ERRORS as error:
        settings.problem = plain_words(error)


def _switch(name: str, description: str) -> Any:
    return bpy.props.BoolProperty(name=name, description=description, options=set(), update=follow_settings)


def _color(name: str, description: str) -> Any:
    limits = {"min": 0, "max": 1, "default": (1, 1, 1), "subtype": "COLOR"}
    return bpy.props.FloatVectorProperty(
        name=name, description=description, options=set(), update=follow_settings, **limits
    )


def _menu(name: str, **entries: tuple[str, str]) -> Any:
    """A choice whose flag values are too terse for a menu."""
    items = [(choice.upper(), *entries[choice]) for choice in _DECLARED[name].choices]
    about = {"name": properties.label(name), "description": _DECLARED[name].help}
    return bpy.props.EnumProperty(items=items, options=set(), update=follow_settings, **about)


FigureSettings = properties.property_group("DendromeshFigure", FigureOptions, _COLORS, update=follow_settings)
FigureSettings.__annotations__ |= {
    "style": _menu(
        "style",
        em=("Electron Microscope", "Bumps and bright rims, as in a scanning micrograph"),
        clay=("Clay", "Matte and softly lit, on a pale ground"),
        glass=("Glass", "Clear, to see what lies inside and behind"),
        fluorescence=("Fluorescence", "A dye-filled cell that glows on black"),
        ink=("Ink", "Flat colour with an outline, for diagrams"),
        faint=("Faint", "A grey ghost, for neighbours and outlines"),
    ),
    "color_by": _menu(
        "color_by",
        cell=("Cell", "One colour for each cell"),
        type=("Neurite Type", "Soma, axon, basal and apical dendrites"),
        order=("Branch Order", "1 on a stem, and one more past each fork"),
        radius=("Radius", "The traced radius, on a logarithmic scale"),
        distance=("Path Distance", "The length of cable from the soma"),
        deviation=("Deviation", "How far the membrane lies outside or inside the tracing, in radii"),
        data=("Data", "A column of the table that Load Data read"),
        density=("Synapse Density", "Synapses for each length of cable"),
    ),
    "use_color": _switch("Color", "Give every cell one colour"),
    "color": _color("Color", "The colour of every cell"),
    "use_background": _switch("Background", "Choose the background, instead of taking the style's own"),
    "background": _color("Background", "The colour behind the cells"),
    "transparent": _switch("Transparent", "Leave the background transparent"),
    "use_size": _switch("Size", "Set the picture's size, instead of letting its shape follow the cells"),
    "size": bpy.props.IntVectorProperty(
        name="Size",
        description="Width and height in pixels",
        size=2,
        default=(1920, 1080),
        min=SIDES[0],
        max=SIDES[1],
        options=set(),
        update=follow_settings,
    ),
    "keep_camera": _switch("Keep Camera", "Use the scene's camera as you placed it"),
    "problem": bpy.props.StringProperty(
        description="What of the last change could not be shown, and why", options={"HIDDEN"}
    ),
}


def options_of(settings: Any, **given: Any) -> FigureOptions:
    values = properties.read_options(settings, FigureOptions)
    for name in _COLORS:
        values[name] = to_hex(getattr(settings, name)) if getattr(settings, f"use_{name}") else None
    if settings.transparent:
        values["background"] = "transparent"
    values["size"] = tuple(settings.size) if settings.use_size else None
    stored = figure.stored_options(settings.id_data)
    if stored and "print_width" not in stored and not settings.is_property_set("print_width"):
        values["print_width"] = _FORMER_PRINT_WIDTH
    if values["time"] is not None:
        values["start"] = values["stop"] = None
    return FigureOptions.of(values | given)


def adopt(scene: Any) -> None:
    """Make the sidebar show the options of the scene's figure, which a script may have composed."""
    global _adopting
    values, settings = figure.stored_options(scene), scene.dendromesh_figure
    if values is None:
        return
    _adopting = True
    try:
        values.setdefault("print_width", _FORMER_PRINT_WIDTH)
        settings.transparent = values["background"] == "transparent"
        if settings.transparent:
            del values["background"]
        for name in (name for name in (*_COLORS, "size") if name in values):
            value = values.pop(name)
            setattr(settings, f"use_{name}", value is not None)
            if value is not None:
                setattr(settings, name, value if name == "size" else parse_color(value))
        properties.write_options(settings, FigureOptions, values)
    finally:
        _adopting = False


def _compose(scene: Any, options: FigureOptions, chosen: Any = (), restyle: bool = False) -> list[str]:
    settings = scene.dendromesh_figure
    notes = figure.compose(scene, subjects(scene, chosen), options, keep_camera=settings.keep_camera, restyle=restyle)
    settings.problem = "; ".join(notes)
    return notes


def _show(context: Any) -> None:
    if context.area and context.area.type == "VIEW_3D":
        rendering.look_through_camera(context.area.spaces.active, context.scene)


class FigureOperator(bpy.types.Operator):
    """Define `work`. Keywords that a script passes override the sidebar's settings, and become them."""

    bl_options: ClassVar[set[str]] = {"UNDO"}

    def work(self, context: Any, options: FigureOptions) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        return reporting(self, lambda: self._work(context))

    def _work(self, context: Any) -> None:
        settings = context.scene.dendromesh_figure
        if not settings.keys():  # The file was open before the add-on was, and nothing has been set since.
            adopt(context.scene)
        given = properties.given_options(self, FigureOptions)
        if "size" in self.properties.bl_rna.properties and self.properties.is_property_set("size"):
            given["size"] = tuple(self.size)
        leave_edit_mode(context)
        self.work(context, options_of(settings, **given))
        adopt(context.scene)

    def compose(self, context: Any, options: FigureOptions, chosen: Any = (), restyle: bool = False) -> None:
        for note in _compose(context.scene, options, chosen, restyle):
            self.report({"WARNING"}, note)


class FileOperator(FigureOperator):
    """One that asks for its `filepath`."""

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}


def keywords(**more: Any) -> dict[str, Any]:
    hidden = {"HIDDEN", "SKIP_SAVE"}
    shown = properties.shown_options(FigureOptions).items()
    size = bpy.props.IntVectorProperty(name="Size", description=_DECLARED["size"].help, size=2, options=hidden)
    return (
        {name: properties.blender_property(name, each, options=hidden) for name, each in shown} | {"size": size} | more
    )


def path_property(description: str) -> Any:
    return bpy.props.StringProperty(name="File", description=description, subtype="FILE_PATH", options={"SKIP_SAVE"})


class DENDROMESH_OT_look(FigureOperator):
    """Give the cells and the selected meshes this look, and set the camera, the lights and the timeline"""

    bl_idname = "dendromesh.look"
    bl_label = "Apply Look"
    __annotations__ = keywords()

    def work(self, context: Any, options: FigureOptions) -> None:
        self.compose(context, options, [obj for obj in context.selected_objects if has_faces(obj)], restyle=True)
        _show(context)


class DENDROMESH_OT_load_activity(FileOperator):
    """Play a SONATA report or a CSV on the membrane. It is stored in the .blend"""

    bl_idname = "dendromesh.load_activity"
    bl_label = "Load Activity"
    __annotations__ = keywords(
        filepath=path_property("A SONATA report or a CSV"),
        filter_glob=bpy.props.StringProperty(default="*.h5;*.hdf5;*.csv;*.tsv;*.txt;*.gz", options={"HIDDEN"}),
    )

    def work(self, context: Any, options: FigureOptions) -> None:
        objects = subjects(context.scene)
        if not objects or not self.filepath:
            raise DendromeshError("Choose an activity file" if objects else "Mesh a cell first")
        if options.node is not None and context.object in objects and activity.NODE not in context.object:
            objects = [context.object]
        loaded = activity.load(objects, read_activity(bpy.path.abspath(self.filepath), options.population), options)
        activity.attach(context.scene, objects, loaded)
        self.compose(context, options)
        context.scene.frame_set(1)
        for note in loaded.notes:
            self.report({"WARNING"}, note)
        _show(context)


class DENDROMESH_OT_clear_activity(FigureOperator):
    """Take the activity out of the scene"""

    bl_idname = "dendromesh.clear_activity"
    bl_label = "Clear Activity"

    def work(self, context: Any, options: FigureOptions) -> None:
        activity.detach(context.scene)
        if subjects(context.scene):
            self.compose(context, options)


class DENDROMESH_OT_film_sculpting(JobOperator):
    """Sculpt the active cell again as one piece, and put the steps on the timeline. They are stored in the .blend"""

    bl_idname = "dendromesh.film_sculpting"
    bl_label = "Film Sculpting"

    def steps(self, context: Any) -> Steps[Film]:
        cell = context.active_object
        tracing = tracing_of(cell) if is_cell(cell) and has_faces(cell) else None
        if tracing is None:
            raise DendromeshError("Mesh a cell first, and make it the active object")
        self._cell = cell.session_uid
        frames = options_of(context.scene.dendromesh_figure, sculpting=False).frames
        return film_steps(tracing, frames, **film_options(report_of(cell)))

    def finish(self, context: Any, result: Film) -> None:
        scene, cell = context.scene, session_object(self._cell)
        if cell is None:
            raise DendromeshError("The cell was deleted while it was being sculpted")
        leave_edit_mode(context)
        sculpting.attach(scene, cell, result.frames)
        _compose(scene, options_of(scene.dendromesh_figure, sculpting=True, growth=False, color_by="cell"))
        adopt(scene)
        scene.frame_set(1)
        _show(context)


class DENDROMESH_OT_render(FigureOperator):
    """Render the cells with Cycles"""

    bl_idname = "dendromesh.render"
    bl_label = "Render"
    __annotations__ = keywords(
        filepath=path_property("Where to write: .png, .jpg or .mp4. Without it, the picture only appears in Blender"),
        animation=bpy.props.BoolProperty(
            name="Animation", description="Render every frame, not the current one", options={"HIDDEN", "SKIP_SAVE"}
        ),
        check_existing=bpy.props.BoolProperty(default=True, options={"HIDDEN"}),
    )

    @classmethod
    def description(cls, context: Any, given: Any) -> str:
        return "Render every frame to .mp4 or to numbered .png files" if given.animation else str(cls.__doc__)

    def invoke(self, context: Any, event: Any) -> set[str]:
        if self.filepath or not self.animation:
            return self.execute(context)
        self.properties.filepath = "cells.mp4"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def work(self, context: Any, options: FigureOptions) -> None:
        scene = context.scene
        if bpy.app.is_job_running("RENDER"):
            raise DendromeshError("A render is running: wait for it, or press Esc in its window")
        output = Path(bpy.path.abspath(self.filepath)) if self.filepath else None
        moving = self.animation or (output is not None and output.suffix.lower() == ".mp4")
        frames = figure.frame_count(scene, options) * moving
        if moving and not (frames and output):
            raise DendromeshError(
                "Give a file to write" if frames else "Turn on Turntable, Growth or Sculpting, or load activity"
            )
        if output:
            check_output(output, options, moving, scene_too=False)
        self.compose(context, options)
        if options.growth and not moving and scene.frame_current == 1:
            self.report({"WARNING"}, "Growth is on, and on frame 1 there is little but the soma")
        if self.options.is_invoke and not bpy.app.background and (moving or not output):
            _render_in_window(scene, output)
        elif output:
            written = run(rendering.render_steps(scene, output, frames, lambda _: None))
            self.report({"INFO"}, f"Wrote {written[0]}" + f" to {written[-1].name}" * (len(written) > 1))
        else:
            with rendering.graphics_card(scene):
                bpy.ops.render.render()


def _render_in_window(scene: Any, output: Path | None) -> None:
    """Blender's own render job shows its progress and can be cancelled, and the graphics card is held until it ends."""
    if output:
        suffix = output.suffix.lower()
        rendering.set_format(scene, suffix)
        scene.render.filepath = str(output if suffix == ".mp4" else output.with_name(f"{output.stem}_####"))
    else:
        rendering.set_format(scene, ".png")
    with contextlib.ExitStack() as stack:
        stack.enter_context(rendering.graphics_card(scene))
        bpy.ops.render.render("INVOKE_DEFAULT", animation=bool(output))
        held = stack.pop_all()

    def release() -> float | None:
        if bpy.app.is_job_running("RENDER"):
            return 0.5
        held.close()
        return None

    bpy.app.timers.register(release, first_interval=0.5, persistent=True)


@bpy.app.handlers.persistent
def _adopt_all(*_: Any) -> None:
    for scene in bpy.data.scenes:
        with contextlib.suppress(DendromeshError):
            if figure.stored_options(scene) and not scene.dendromesh_figure.keys():
                adopt(scene)


CLASSES = (
    FigureSettings,
    DENDROMESH_OT_look,
    DENDROMESH_OT_load_activity,
    DENDROMESH_OT_clear_activity,
    DENDROMESH_OT_film_sculpting,
    DENDROMESH_OT_render,
)


def register() -> None:
    bpy.types.Scene.dendromesh_figure = bpy.props.PointerProperty(type=FigureSettings)
    bpy.app.handlers.load_post.append(_adopt_all)


def unregister() -> None:
    bpy.app.handlers.load_post.remove(_adopt_all)
    del bpy.types.Scene.dendromesh_figure
