"""Each cell's own options, as `Object.dendromesh_options`, and the presets that fill them."""

import contextlib
from typing import Any, ClassVar

import bpy

from ..api import tracings
from ..api.builders import BUILDERS
from ..api.recipes import FIGURE, STAGES, option_names
from ..core.errors import DendromeshError
from ..core.morphology.model import Morphology
from ..core.morphology.selection import SelectOptions, select
from ..core.morphology.sholl import ShollOptions
from ..core.morphology.skeleton import Skeleton
from ..core.options import Options, TracingOptions
from ..scene import editing, objects, previews, properties, records, spine_properties, viewport
from ..skin.options import SkinObjectOptions

METHODS = [(method.upper(), builder.label, builder.help) for method, builder in BUILDERS.items()]
REPAIRS = tuple(TracingOptions.declared())
# Groups of options by their names in `dendromesh_options`: those that belong to the tracing, and each builder's.
OWN_GROUPS: dict[str, type[Options]] = {"tracing": TracingOptions, "selection": SelectOptions}
GROUPS: dict[str, dict[str, type[Options]]] = {method: {method: each.options} for method, each in BUILDERS.items()}
GROUPS["skin"]["skin_object"] = SkinObjectOptions
PLOT_GROUPS: dict[str, type[Options]] = {"plots": ShollOptions}
# Those that go with every builder.
STAGE_GROUPS = {name: options for name, options in STAGES.items() if name not in OWN_GROUPS}

PRESETS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "PREVIEW": ("Few faces, at once, to see the cell's shape", "tess", {"level": 2}),
    "FIGURE": ("Round forks, a pulled soma, and thin neurites raised to be seen", "sculpt", FIGURE),
    "SIMULATION": ("Certified, near-equilateral triangles for TetGen and STEPS", "sculpt", {}),
    "PRINT": ("One solid piece, 150 mm long and nowhere thinner than 1.2", "sculpt", {"print_size": 150, "wall": 1.2}),
}


def method_of(cell: Any) -> str:
    return str(cell.dendromesh_options.method).lower()


def groups_of(method: str) -> dict[str, type[Options]]:
    return OWN_GROUPS | GROUPS[method] | STAGE_GROUPS


def for_api(method: str, values: dict[str, Any]) -> dict[str, Any]:
    """Those of a cell's options that the API's `mesh` takes."""
    return {name: values[name] for name in option_names(method) if name in values}


def tracing_of(cell: Any) -> Morphology:
    if (tracing := objects.tracing_of(cell)) is None:
        raise DendromeshError(f"{cell.name} holds no tracing")
    return tracing


def values_of(cell: Any, groups: dict[str, type[Options]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, options in groups.items():
        values |= properties.read_options(getattr(cell.dendromesh_options, name), options)
    return values


def among(values: dict[str, Any], options: type[Options]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in options.declared()}


def selected_part(tracing: Morphology, values: dict[str, Any]) -> Morphology:
    return select(
        tracing, SelectOptions(**among(values, SelectOptions)), TracingOptions(**among(values, TracingOptions))
    )


def skeleton_of(tracing: Morphology, values: dict[str, Any]) -> Skeleton:
    return tracings.skeleton_of(tracing, **among(values, SelectOptions), **among(values, TracingOptions))


def remember(cell: Any, method: str, values: dict[str, Any]) -> None:
    settings = cell.dendromesh_options
    settings.method = method.upper()
    for name, options in groups_of(method).items():
        properties.write_options(getattr(settings, name), options, values)


def choose_cell(cell: Any, name: str) -> None:
    properties.write_options(cell.dendromesh_options.selection, SelectOptions, {"cell": name or None})


def chosen_cells(context: Any) -> list[Any]:
    """The active cell, then the other selected ones. A live part stands for the cell that it belongs to."""
    layer = context.view_layer.objects
    chosen = [obj if objects.is_cell(obj) else obj.parent for obj in (layer.active, *layer.selected) if obj]
    return [cell for cell in dict.fromkeys(chosen) if objects.is_cell(cell)]


def require_cells(context: Any) -> list[Any]:
    if not (cells := chosen_cells(context)):
        raise DendromeshError("No cell is selected: load a tracing first")
    return cells


def preview_of(cell: Any, tracing: Morphology) -> Any:
    values = values_of(cell, OWN_GROUPS)
    data = previews.preview_data(skeleton_of(tracing, values), cell.name)
    records.put_json(data, "drawn_with", values)
    return data


def drawn_tracing(cell: Any) -> Morphology:
    """The cell's tracing, with the moves that were made to its preview in Blender's own Edit Mode."""
    tracing = tracing_of(cell)
    if not previews.is_changed(cell):
        return tracing
    for values in (records.get_json(cell.data, "drawn_with") or {}, values_of(cell, OWN_GROUPS)):
        with contextlib.suppress(DendromeshError):
            if edited := previews.with_moves(
                cell, tracing, skeleton_of(tracing, values), values.get("scale", (1, 1, 1))
            ):
                return edited
    raise DendromeshError(
        f"{cell.name}: its preview was changed by more than moving samples, which the tracing cannot follow; "
        "undo that or press Restore, and make the change with Edit Tracing"
    )


def _redraw_preview(group: Any, _context: Any) -> None:
    cell = group.id_data
    if editing.is_editing(cell):
        return
    if objects.is_cell(cell) and cell.mode == "OBJECT" and not len(cell.data.polygons) and not cell.children:
        # Inspect shows the error, if there is one.
        with contextlib.suppress(DendromeshError):
            tracing, was_moved = drawn_tracing(cell), previews.is_changed(cell)
            objects.replace_data(cell, preview_of(cell, tracing))
            if was_moved:
                objects.keep_edits(cell, tracing)


_GROUP_CLASSES = {
    name: properties.property_group(f"Dendromesh{options.__name__}", options, update=_redraw_preview)
    for name, options in OWN_GROUPS.items()
} | {
    name: properties.property_group(f"Dendromesh{options.__name__}", options, skip=REPAIRS)
    for groups in (*GROUPS.values(), STAGE_GROUPS, PLOT_GROUPS)
    for name, options in groups.items()
}
_GROUP_CLASSES["spines"].__annotations__ |= spine_properties.ANNOTATIONS


class DendromeshCellOptions(bpy.types.PropertyGroup):
    __annotations__ = {name: bpy.props.PointerProperty(type=group) for name, group in _GROUP_CLASSES.items()} | {
        "method": bpy.props.EnumProperty(
            name="Builder", description="How to build the mesh", items=METHODS, options=set()
        )
    }


class DENDROMESH_OT_preset(bpy.types.Operator):
    """Choose the builder and its options for a purpose"""

    bl_idname = "dendromesh.preset"
    bl_label = "Preset"
    bl_options: ClassVar[set[str]] = {"UNDO", "INTERNAL"}

    preset: bpy.props.EnumProperty(items=[(name, name.title(), about[0]) for name, about in PRESETS.items()])

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(chosen_cells(context))

    @classmethod
    def description(cls, _context: Any, given: Any) -> str:
        return PRESETS[given.preset][0]

    def execute(self, context: Any) -> set[str]:
        method, values = preset_options(self.preset)
        for cell in chosen_cells(context):
            remember(cell, method, values | _exaggerations(cell, self.preset))
        return {"FINISHED"}


class DENDROMESH_OT_choose_cell(bpy.types.Operator):
    """Show and mesh only this cell of the file's several"""

    bl_idname = "dendromesh.choose_cell"
    bl_label = "Choose Cell"
    bl_options: ClassVar[set[str]] = {"UNDO", "INTERNAL"}

    cell: bpy.props.StringProperty(description="Its name, or its number from 1. All cells if empty")

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(chosen_cells(context))

    def execute(self, context: Any) -> set[str]:
        cell = chosen_cells(context)[0]
        choose_cell(cell, self.cell)
        viewport.frame(context, [cell])
        return {"FINISHED"}


def _exaggerations(cell: Any, preset: str) -> dict[str, Any]:
    """The repairs that a figure sets. Any other preset takes them back, lest a model be built on raised neurites."""
    raised = among(FIGURE, TracingOptions)
    if preset == "FIGURE":
        return raised
    is_raised = values_of(cell, OWN_GROUPS)["visible_at"] is not None
    return {name: getattr(TracingOptions(), name) for name in raised} if is_raised else {}


def preset_options(preset: str) -> tuple[str, dict[str, Any]]:
    """A preset's builder and all of that builder's own options. How the tracing is repaired is no part of it."""
    _, method, values = PRESETS[preset]
    options = BUILDERS[method].options.of(values)
    return method, {name: getattr(options, name) for name in properties.shown_options(type(options), REPAIRS)}


CLASSES = (*_GROUP_CLASSES.values(), DendromeshCellOptions, DENDROMESH_OT_preset, DENDROMESH_OT_choose_cell)


def register() -> None:
    bpy.types.Object.dendromesh_options = bpy.props.PointerProperty(type=DendromeshCellOptions)


def unregister() -> None:
    del bpy.types.Object.dendromesh_options
