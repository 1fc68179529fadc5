"""A circuit in a Blender scene: one ordinary cell object for each cell, refined for whoever is looking.

The .blend holds each cell's tracing and options. Coarse meshes live only in this module, and are rebuilt on demand.
"""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakValueDictionary

import bpy
import numpy as np

from ..core.arrays import Array
from ..core.circuits import Circuit, PlacedCell, coarse_steps, placement_of
from ..core.errors import InputError, OptionError
from ..core.morphology.clean import clean
from ..core.progress import Progress, Steps, run, within
from ..core.tessellation.budget import Detail, plan
from ..core.tessellation.coarse import CoarseMesh, coarse_mesh
from ..core.tessellation.importance import TargetLevels, View, seen_from, seen_in
from ..core.tessellation.options import CircuitOptions
from ..core.tessellation.refine import refine
from . import objects, records

NODE, POPULATION = "dendromesh_node", "dendromesh_population"
# The options that a scene can change after loading.
LIVE_OPTIONS = ("level", "max_faces", "smooth_path")

# The levels that a cell wishes for, given its coarse mesh and the matrix from that mesh's coordinates to the world's.
Viewer = Callable[[CoarseMesh, Array], TargetLevels]
# Called with each object that has been given new geometry, so that a figure can paint it again.
Listener = Callable[[Any], object]

_details: dict[int, tuple[str, Detail]] = {}
_shapes: WeakValueDictionary[str, CoarseMesh] = WeakValueDictionary()


def add_circuit(scene: Any, circuit: Circuit, **options: Any) -> list[Any]:
    """Add the coarse cells to a new collection of the scene, in the circuit's order."""
    cells = run(circuit_data_steps(circuit, CircuitOptions.of(options)))
    return link_circuit(scene, circuit, cells, options)


def circuit_data_steps(circuit: Circuit, options: CircuitOptions) -> Steps[list[tuple[Any, Array]]]:
    """Mesh data and a world matrix for each cell. Nothing is left behind if this is cancelled."""
    if any(getattr(options, name) is not None for name in ("camera", "focus", "reach", "importance")):
        raise OptionError("in a scene, detail follows the view: camera, focus, reach and importance do not apply")
    shapes = yield from within(coarse_steps(circuit, options), 0.0, 0.5)
    made: list[tuple[Any, Array]] = []
    try:
        for cell, coarse in zip(circuit.cells, shapes, strict=True):
            yield Progress("placing cells", 0.5 + 0.5 * len(made) / len(shapes))
            data = _cell_data(cell, coarse, options)
            made.append((data, placement_of(cell, coarse.skeleton) @ _shift(objects.origin_of(data))))
    except BaseException:
        bpy.data.batch_remove([data for data, _ in made])
        raise
    return made


def _cell_data(cell: PlacedCell, coarse: CoarseMesh, options: CircuitOptions) -> Any:
    data = bpy.data.meshes.new(objects.object_name(cell.name.replace("/", " ") + ".cell"))
    records.put_morphology(data, "tracing", cell.morphology)
    records.put_morphology(data, "morphology", coarse.skeleton.traced)
    records.put_json(data, "circuit", options.shaping())
    _shapes[_shape_key(data)] = coarse
    _write(data, Detail(coarse), np.ones(len(coarse.cable), np.uint8), options.smooth_path)
    return data


def link_circuit(scene: Any, circuit: Circuit, made: Sequence[tuple[Any, Array]], options: dict[str, Any]) -> list[Any]:
    collection = bpy.data.collections.new(objects.object_name(circuit.source))
    scene.collection.children.link(collection)
    cells = []
    for cell, (data, matrix) in zip(circuit.cells, made, strict=True):
        obj = objects.add_object(data, collection)
        obj.matrix_world = matrix.T.tolist()
        obj[NODE] = cell.node_id
        if cell.population:
            obj[POPULATION] = cell.population
        cells.append(obj)
    checked = CircuitOptions.of(options)
    for name in set(LIVE_OPTIONS) & set(options):
        set_setting(scene, name, getattr(checked, name))
    # Meshes change between the frames of a render, which Blender allows only while nothing else draws them.
    scene.render.use_lock_interface = True
    return cells


def setting(scene: Any, name: str, default: Any) -> Any:
    value = records.get(scene, f"circuit_{name}")
    return default if value is None else type(default)(value)


def set_setting(scene: Any, name: str, value: Any) -> None:
    records.put(scene, f"circuit_{name}", value)


def options_of(scene: Any) -> CircuitOptions:
    declared = CircuitOptions.declared()
    return CircuitOptions.of({name: setting(scene, name, declared[name].default) for name in LIVE_OPTIONS})


def circuit_cells(scene: Any) -> list[Any]:
    """The objects whose detail is ours to change. A cell that is meshed again by hand leaves this list."""
    return [obj for obj in scene.objects if obj.type == "MESH" and records.has(obj.data, "circuit")]


def face_total(cells: Sequence[Any]) -> int:
    """Triangles, as the budget counts them."""
    return sum(len(obj.data.loops) - 2 * len(obj.data.polygons) for obj in cells)


def viewer_of(matrix: Any, size: tuple[int, int]) -> Viewer:
    """For a picture of this size, whose `matrix` takes the world to clip coordinates."""
    view = View(np.array(matrix), size)
    return lambda coarse, placement: seen_in(coarse, view.seeing(placement))


def camera_viewer(scene: Any, depsgraph: Any) -> tuple[Viewer, Array] | None:
    """For the scene's camera at the render's size, with numbers that change whenever its picture would."""
    if scene.camera is None or scene.camera.type != "CAMERA":
        return None
    camera, render = scene.camera.evaluated_get(depsgraph), scene.render
    if camera.data.type not in ("PERSP", "ORTHO"):
        eye = np.array(camera.matrix_world)[:, 3]
        return (lambda coarse, placement: TargetLevels(seen_from(coarse, (np.linalg.pinv(placement) @ eye)[:3]))), eye
    width, height = (
        max(side * render.resolution_percentage // 100, 1) for side in (render.resolution_x, render.resolution_y)
    )
    aspect = {"scale_x": render.pixel_aspect_x, "scale_y": render.pixel_aspect_y}
    matrix = (
        camera.calc_matrix_camera(depsgraph, x=width, y=height, **aspect)
        @ camera.matrix_world.normalized().inverted_safe()
    )
    return viewer_of(matrix, (width, height)), np.r_[np.ravel(matrix), width, height]


def refine_for_render(scene: Any, depsgraph: Any = None, *, on_rebuilt: Listener | None = None) -> int:
    """Refine for the scene's camera at the current frame. Returns the number of cells rebuilt."""
    if not circuit_cells(scene):
        return 0
    if depsgraph is None:
        scene.view_layers[0].update()
        depsgraph = scene.view_layers[0].depsgraph
    looking = camera_viewer(scene, depsgraph)
    cells = [obj for obj in circuit_cells(scene) if not obj.hide_render]
    if looking is None:
        return 0
    return run(refine_steps(cells, looking[0], options_of(scene), depsgraph=depsgraph, on_rebuilt=on_rebuilt))


def refine_steps(
    cells: Sequence[Any],
    viewer: Viewer,
    options: CircuitOptions,
    *,
    patient: bool = False,
    depsgraph: Any = None,
    on_rebuilt: Listener | None = None,
) -> Steps[int]:
    """Rebuild the cells whose detail is wrong for this viewer, one a step, and return how many those were."""
    # The user may delete a cell between two steps, so cells are held by number.
    placed = [
        (obj.data.session_uid, np.array((obj.evaluated_get(depsgraph) if depsgraph else obj).matrix_world))
        for obj in cells
        if obj.data.is_editable and not obj.data.is_editmode and not obj.data.shape_keys
    ]
    find = _Finder()
    details: dict[int, Detail] = {}
    wishes: dict[int, TargetLevels] = {}
    for uid, matrix in placed:
        yield Progress("measuring", 0.0)
        if data := find(uid):
            details[uid] = _detail_of(data, options.smooth_path)
            wish = viewer(details[uid].coarse, matrix @ _shift(-objects.origin_of(data)))
            # Linked duplicates share one mesh, which then suits the nearest of them.
            wishes[uid] = TargetLevels(*map(np.maximum, wishes[uid], wish)) if uid in wishes else wish
    order = list(details)
    changes = yield from plan(list(details.values()), list(wishes.values()), options.level, options.max_faces, patient)
    for done, (row, levels) in enumerate(changes):
        yield Progress("refining", done / len(changes))
        if (data := find(order[row])) and not data.is_editmode:
            _write(data, details[order[row]], levels, options.smooth_path)
            if on_rebuilt and (owner := next((obj for obj in bpy.data.objects if obj.data == data), None)):
                on_rebuilt(owner)
    for uid in [uid for uid in _details if uid not in find.names]:
        del _details[uid]
    return len(changes)


class _Finder:
    """Mesh data by its `session_uid`, or None once it has been deleted or renamed."""

    def __init__(self) -> None:
        self.names = {data.session_uid: data.name for data in bpy.data.meshes}

    def __call__(self, uid: int) -> Any:
        data = bpy.data.meshes.get((self.names.get(uid, ""), None))
        return data if data and data.session_uid == uid else None


def _write(data: Any, detail: Detail, levels: Array, smooth: bool) -> None:
    objects.write_geometry(data, refine(detail.coarse, levels, smooth))
    detail.built(levels)
    records.put(data, "circuit_stamp", _stamp(levels, smooth))
    _details[data.session_uid] = _stamp(levels, smooth), detail


def _detail_of(data: Any, smooth: bool) -> Detail:
    """What is known of a cell. Its levels are unknown after opening a file, or after an undo that changed them."""
    stamp, detail = _details.get(data.session_uid, ("", None))
    if detail is None:
        key = _shape_key(data)
        if (coarse := _shapes.get(key)) is None:
            options, tracing = (
                CircuitOptions.of(records.get_json(data, "circuit")),
                records.get_morphology(data, "tracing"),
            )
            if tracing is None:
                raise InputError(data.name, "its tracing is no longer stored with it; load the circuit again")
            coarse = _shapes[key] = coarse_mesh(clean(tracing, options), options.poisson, options.pull)
        detail = Detail(coarse)
        _details[data.session_uid] = stamp, detail
    if stamp != records.get(data, "circuit_stamp") or not stamp.startswith(str(smooth)):
        detail.levels = None
    return detail


def _stamp(levels: Array, smooth: bool) -> str:
    return f"{smooth} {hashlib.sha1(levels.tobytes(), usedforsecurity=False).hexdigest()}"


def _shape_key(data: Any) -> str:
    content = (records.get(data, "tracing") or b"") + records.get(data, "circuit").encode()
    return hashlib.sha1(content, usedforsecurity=False).hexdigest()


def _shift(offset: Array) -> Array:
    matrix = np.eye(4)
    matrix[:3, 3] = offset
    return matrix


def forget() -> None:
    """Let go of every coarse mesh."""
    _details.clear()
