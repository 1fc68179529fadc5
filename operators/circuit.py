"""Load a circuit, and refine it on request."""

from typing import Any

import bpy

from ..api.circuits import MAX_CELLS, load_circuit_steps
from ..core.errors import DendromeshError, OptionError
from ..core.progress import Steps, within
from ..core.tessellation.options import CircuitOptions
from ..illustration.figure import redress
from ..scene import circuit, viewport
from ..scene.properties import annotations, blender_property, given_options
from .circuit_follow import FOLLOW_MODES, current_viewer
from .job import JobOperator

_WARNINGS_SHOWN = 20
_FROM_THE_VIEW = ("camera", "focus", "reach")
# A circuit places and centres its cells itself, and this builder leaves touching branches as they are.
_UNUSED = ("center", "contacts")


class DENDROMESH_OT_load_circuit(JobOperator):
    """Place many cells from a CSV file, or from a SONATA nodes file or circuit configuration"""

    bl_idname = "dendromesh.load_circuit"
    bl_label = "Load Circuit"

    filepath: bpy.props.StringProperty(subtype="FILE_PATH", options={"HIDDEN", "SKIP_SAVE"})
    filter_glob: bpy.props.StringProperty(default="*.csv;*.tsv;*.txt;*.h5;*.json", options={"HIDDEN"})
    morphologies: bpy.props.StringProperty(
        name="Morphologies", description="The folder of tracings, if they are not beside the file"
    )
    population: bpy.props.StringProperty(name="Population", description="One SONATA population; all if empty")
    node_ids: bpy.props.StringProperty(name="Node IDs", description="Some cells, as in 0-99, 250; all if empty")

    def invoke(self, context: Any, _event: Any) -> set[str]:
        if self.filepath:
            return self.execute(context)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def draw(self, _context: Any) -> None:
        self.layout.use_property_split = True
        for name in ("morphologies", "population", "node_ids", "scale", "poisson", "pull", "join"):
            self.layout.prop(self, name)

    def steps(self, context: Any) -> Steps[tuple[Any, ...]]:
        if not self.filepath:
            raise DendromeshError("Choose a circuit to load")
        options = given_options(self, CircuitOptions)
        settings = CircuitOptions.of(options)
        folder = bpy.path.abspath(self.morphologies) if self.morphologies else None
        reading = load_circuit_steps(
            bpy.path.abspath(self.filepath), folder, self.population or None, _ids(self.node_ids)
        )
        loaded = yield from within(reading, 0.0, 0.3)
        return loaded, (yield from within(circuit.circuit_data_steps(loaded, settings), 0.3, 1.0)), options

    def finish(self, context: Any, result: tuple[Any, ...]) -> None:
        viewport.leave_edit_mode(context)
        cells = circuit.link_circuit(context.scene, *result)
        viewport.select_only(context, cells[:1])
        viewport.frame(context, cells)
        problems = result[0].problems
        for problem in problems[:_WARNINGS_SHOWN]:
            self.report({"WARNING"}, problem)
        if len(problems) > _WARNINGS_SHOWN:
            self.report({"WARNING"}, f"There are {len(problems) - _WARNINGS_SHOWN:,} more problems like these")


DENDROMESH_OT_load_circuit.__annotations__ |= annotations(CircuitOptions, skip=_FROM_THE_VIEW + _UNUSED)


def _ids(text: str) -> list[int] | None:
    ids: list[int] = []
    for word in text.replace(",", " ").split():
        first, _, last = word.partition("-")
        if not all(part.isdecimal() and len(part) < 19 for part in (first, last or first)):
            raise OptionError(f"Node IDs are numbers and ranges, as in 0-99, 250; not {word!r}")
        if len(ids) + int(last or first) - int(first) >= MAX_CELLS:
            raise OptionError(f"Node IDs names more than the limit of {MAX_CELLS:,} cells")
        ids += range(int(first), int(last or first) + 1)
    return ids if text.strip() else None


class DENDROMESH_OT_refine_circuit(JobOperator):
    """Bring the detail of every cell up to date for the present view"""

    bl_idname = "dendromesh.refine_circuit"
    bl_label = "Refine Now"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(circuit.circuit_cells(context.scene))

    def steps(self, context: Any) -> Steps[int]:
        looking = current_viewer(context, context.scene)
        if looking is None:
            raise DendromeshError("The scene has no camera to refine for")
        cells = [obj for obj in circuit.circuit_cells(context.scene) if obj.visible_get()]
        return circuit.refine_steps(cells, looking[0], circuit.options_of(context.scene), on_rebuilt=redress)

    def finish(self, context: Any, result: int) -> None:
        self.report({"INFO"}, f"Rebuilt {result:,} cells")


def _stored(name: str, default: Any) -> dict[str, Any]:
    """Accessors that keep a property in the scene's record, where a render without the sidebar finds it too."""
    return {
        "get": lambda group: circuit.setting(group.id_data, name, default),
        "set": lambda group, value: circuit.set_setting(group.id_data, name, value),
    }


class DendromeshCircuit(bpy.types.PropertyGroup):
    """The settings of a scene's circuits."""


_FOLLOW_HELP = ("Refine for the largest 3D viewport", "Refine for the scene's camera", "Refine only to render")
DendromeshCircuit.__annotations__ = {
    "follow": bpy.props.EnumProperty(
        name="Follow",
        description="What the detail follows while you work",
        items=[(mode, mode.title(), text) for mode, text in zip(FOLLOW_MODES, _FOLLOW_HELP, strict=True)],
        options=set(),
        **_stored("follow", 0),
    ),
    **{
        name: blender_property(name, declared, **_stored(name, declared.default))
        for name, declared in CircuitOptions.declared().items()
        if name in circuit.LIVE_OPTIONS
    },
}


def _menu_entry(menu: Any, _context: Any) -> None:
    menu.layout.operator(DENDROMESH_OT_load_circuit.bl_idname, text="Neuron Circuit (.csv, SONATA)")


CLASSES = (DendromeshCircuit, DENDROMESH_OT_load_circuit, DENDROMESH_OT_refine_circuit)


def register() -> None:
    bpy.types.Scene.dendromesh_circuit = bpy.props.PointerProperty(type=DendromeshCircuit)
    bpy.types.TOPBAR_MT_file_import.append(_menu_entry)


def unregister() -> None:
    bpy.types.TOPBAR_MT_file_import.remove(_menu_entry)
    del bpy.types.Scene.dendromesh_circuit
