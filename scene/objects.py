"""A Mesh to and from a Blender object.

An object's origin is at the soma, and subtracting it rounds float32 coordinates. So each vertex also keeps the
coordinates that were certified, and reading uses those for every vertex that has not been moved since.
"""

import contextlib
from collections.abc import Iterator
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ..core.arrays import Array, transformed
from ..core.errors import InputError
from ..core.mesh.model import PER_VERTEX, Mesh
from ..core.morphology.model import Morphology
from ..core.names import tracing_name
from . import records
from .attributes import read_attribute, read_positions, read_triangles, write_attribute

MAPPING = ("segment", "along", "neurite_type")
EXACT_POSITION = "exact_position"
# Modifiers whose names start with this change the picture only: Check and Export leave them out.
PICTURE_ONLY = "Dendromesh "
_NAME_BYTES = 59  # Blender 4's 63, less room for ".001"


def object_name(source: str) -> str:
    """A file's stem, cut between characters to fit Blender's names."""
    return tracing_name(source).encode(errors="replace")[:_NAME_BYTES].decode(errors="ignore") or "cell"


def point_data(name: str, points: Array, origin: Array) -> Any:
    """New mesh data with these vertices, counted from `origin`."""
    data = bpy.data.meshes.new(name)
    _write_points(data, points, origin)
    return data


def _write_points(data: Any, points: Array, origin: Array) -> None:
    origin = np.asarray(origin, np.float32)
    data.clear_geometry()
    data.vertices.add(len(points))
    if len(points):
        write_attribute(data, "position", points - origin)
    records.put(data, "origin", origin.tolist())


def write_geometry(data: Any, mesh: Mesh) -> None:
    """Fill mesh data anew with the mesh's smooth-shaded faces and its mapping. Materials stay."""
    _write_points(data, mesh.vertices, mesh.origin)
    quads, triangles = mesh.quads, mesh.faces[2 * mesh.quad_count :]
    corners = np.concatenate([quads.ravel(), triangles.ravel()])
    starts = np.concatenate([np.arange(0, quads.size, 4), np.arange(quads.size, len(corners), 3)])
    data.loops.add(len(corners))
    data.polygons.add(len(starts))
    data.polygons.foreach_set("loop_start", starts.astype(np.int32))
    if len(corners):
        write_attribute(data, ".corner_vert", corners, "CORNER")
    data.update(calc_edges=True)
    data.shade_smooth()
    if mesh.cut is not None:
        is_flat = mesh.cut_of_faces() > 0
        write_attribute(data, "sharp_face", np.r_[is_flat[: 2 * len(quads) : 2], is_flat[2 * len(quads) :]], "FACE")
    for field in PER_VERTEX:
        if getattr(mesh, field) is not None:
            write_attribute(data, field, getattr(mesh, field))


def mesh_data(mesh: Mesh, name: str) -> Any:
    """New mesh data with the mesh's geometry, exact coordinates, morphology and report."""
    data = bpy.data.meshes.new(name)
    write_geometry(data, mesh)
    write_attribute(data, EXACT_POSITION, mesh.vertices)
    if mesh.morphology is not None:
        records.put_morphology(data, "morphology", mesh.morphology)
    if mesh.spine_table is not None:
        records.put_arrays(data, "spine_table", mesh.spine_table)
    if mesh.report:
        records.put_json(data, "report", mesh.report)
    return data


def add_object(data: Any, collection: Any = None) -> Any:
    """Link new data into the scene, at the place that its tracing gives it."""
    obj = bpy.data.objects.new(data.name, data)
    _move_home(obj)
    (collection or bpy.context.collection or bpy.context.scene.collection).objects.link(obj)
    return obj


def add_mesh(mesh: Mesh, name: str, tracing: Morphology | None = None, collection: Any = None) -> Any:
    """Add a mesh as an object. With the user's `tracing`, the sidebar can mesh it again."""
    data = mesh_data(mesh, name)
    if tracing is not None:
        records.put_morphology(data, "tracing", tracing)
    return add_object(data, collection)


def replace_data(obj: Any, data: Any) -> None:
    """Give a cell new geometry. It keeps its tracing, its materials and any place that the user gave it."""
    old = obj.data
    if (applied := applied_transform(old)) is not None:
        obj.matrix_basis = obj.matrix_basis @ Matrix(applied)
    at_home = np.array_equal(np.float32(obj.location), origin_of(old))
    for name in ("tracing", "loaded_tracing"):
        if records.has(old, name):
            records.put(data, name, records.get(old, name))
    for material in old.materials:
        data.materials.append(material)
    obj.data = data
    if at_home:
        obj.location = origin_of(data)
    if not old.users:
        name = old.name
        bpy.data.meshes.remove(old)
        data.name = name


def applied_transform(data: Any) -> Array | None:
    """The matrix by which Apply Transform or Set Origin has moved every vertex, if one has."""
    exact = read_attribute(data, EXACT_POSITION)
    if exact is None or exact.shape != (len(data.vertices), 3) or not len(exact):
        return None
    rows = slice(None, None, len(exact) // 1000 + 1)
    before = exact[rows] - origin_of(data)
    moves = read_positions(data)[rows].astype(float) - before
    if not moves.any() or not np.isfinite(moves).all():
        return None
    terms = np.column_stack([before, np.ones(len(before))])
    fit = np.linalg.lstsq(terms, moves, rcond=None)[0]
    if np.abs(terms @ fit - moves).max() > 1e-3 * np.abs(moves).max():
        return None  # A hand edit.
    return np.eye(4) + np.vstack([fit.T, np.zeros(4)])


def _move_home(obj: Any) -> None:
    matrix = obj.matrix_world.copy()
    matrix.translation = origin_of(obj.data)
    obj.matrix_world = matrix


def origin_of(data: Any) -> Array:
    """Where the data's local zero lies in the tracing's coordinates."""
    return np.array(records.get(data, "origin") or (0, 0, 0), np.float32)


def local_points(data: Any, points: Array) -> Array:
    """Points of the mesh's coordinates in the data's own, even after Apply Transform or Set Origin."""
    local, applied = points - origin_of(data), applied_transform(data)
    return local if applied is None else transformed(applied, local)


def is_cell(obj: Any) -> bool:
    """Whether the object holds a tracing to mesh, as a preview or already meshed."""
    return obj is not None and obj.type == "MESH" and records.has(obj.data, "tracing")


def tracing_of(obj: Any) -> Morphology | None:
    """The user's tracing, with the edits that have been finished."""
    return records.get_morphology(obj.data, "tracing")


def is_edited(obj: Any) -> bool:
    return records.has(obj.data, "loaded_tracing")


def loaded_tracing_of(obj: Any) -> Morphology | None:
    """The tracing as it was loaded, if it has been edited since."""
    return records.get_morphology(obj.data, "loaded_tracing")


def keep_edits(obj: Any, tracing: Morphology) -> None:
    if not any(repair.kind == "edited" for repair in tracing.repairs):
        restore_tracing(obj)
        return
    if not is_edited(obj):
        records.put(obj.data, "loaded_tracing", records.get(obj.data, "tracing"))
    records.put_morphology(obj.data, "tracing", tracing)


def restore_tracing(obj: Any) -> None:
    if is_edited(obj):
        records.put(obj.data, "tracing", records.get(obj.data, "loaded_tracing"))
        records.remove(obj.data, "loaded_tracing")


def morphology_of(obj: Any) -> Morphology | None:
    """The tracing in the mesh's units, whose rows the `segment` attribute names. Less `origin_of`, it is local."""
    return records.get_morphology(obj.data, "morphology")


def report_of(obj: Any) -> dict[str, Any]:
    return records.get_json(obj.data, "report") or {}


def is_print(obj: Any) -> bool:
    """Whether the mesh was scaled to a print's size, and so is not as large as its tracing."""
    return "print" in report_of(obj)


def read_mesh(obj: Any) -> Mesh:
    """The object's surface as the viewport shows it, in world coordinates, and with no report."""
    return read_surface(obj)[0]


def read_surface(obj: Any) -> tuple[Mesh, Array | None]:
    """`read_mesh`, and each triangle's face in the object's own data, or None if modifiers make the faces."""
    if obj.mode == "EDIT":
        obj.update_from_editmode()
    with _shown_data(obj) as (data, matrix):
        if not len(data.polygons):
            raise InputError(obj.name, "it has no faces" + "; press Mesh first" * is_cell(obj))
        faces, polygons, quad_count = read_triangles(data, keep_quads=records.has(obj.data, "origin"))
        if np.linalg.det(matrix[:3, :3]) < 0:
            faces = faces[:, [0, 2, 1]]
            halves = faces[: 2 * quad_count].reshape(-1, 2, 3)
            faces[: 2 * quad_count] = halves[:, ::-1].reshape(-1, 3)
        vertices = _world_vertices(data, origin_of(obj.data), matrix)
        if not (np.abs(vertices) <= np.finfo(np.float32).max).all():
            raise InputError(obj.name, "some of its coordinates are not finite")
        mesh = Mesh(vertices, faces, quad_count=quad_count)
        mesh.origin = matrix[:3, 3]
        found = {field: read_attribute(data, field) for field in PER_VERTEX}
        usable = {field: each for field, each in found.items() if each is not None and each.shape == (len(vertices),)}
        if usable.keys() >= set(MAPPING):
            segment, morphology = usable["segment"], morphology_of(obj)
            # Joining cells leaves vertices that name rows of another tracing.
            if morphology is not None and segment.min() >= 0 and segment.max() < len(morphology):
                vars(mesh).update(usable)
                mesh.morphology, mesh.spine_table = morphology, records.get_arrays(obj.data, "spine_table")
        same_faces = (len(data.polygons), len(data.loops)) == (len(obj.data.polygons), len(obj.data.loops))
        return mesh, polygons if same_faces else None


def placement(obj: Any) -> Array:
    """The object's world matrix, less the `delta_location` by which a collage shifts it for the picture."""
    matrix = np.array(obj.matrix_world, float)
    if obj.parent is None and any(obj.delta_location):
        matrix[:3, 3] = matrix[:3, 3] - obj.delta_location if obj.constraints else obj.location
    return matrix


@contextlib.contextmanager
def _shown_data(obj: Any) -> Iterator[tuple[Any, Array]]:
    for_picture = [each for each in obj.modifiers if each.show_viewport and each.name.startswith(PICTURE_ONLY)]
    for modifier in for_picture:
        modifier.show_viewport = False
    try:
        shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        matrix = placement(obj)
        # In Edit Mode the data's own attributes read as empty.
        if obj.mode == "EDIT" or obj.data.shape_keys or any(modifier.show_viewport for modifier in obj.modifiers):
            try:
                yield shown.to_mesh(), matrix
            finally:
                shown.to_mesh_clear()
        else:
            yield obj.data, matrix
    finally:
        for modifier in for_picture:
            modifier.show_viewport = True


def _world_vertices(data: Any, origin: Array, matrix: Array) -> Array:
    local = read_positions(data)
    linear, shift = matrix[:3, :3], matrix[:3, 3]
    world = local @ linear.T + shift
    exact = read_attribute(data, EXACT_POSITION)
    if exact is not None and exact.shape == local.shape:
        unmoved = (exact - origin == local).all(axis=1)
        world[unmoved] = exact[unmoved] @ linear.T + (shift - linear @ origin)
    return world


def session_object(uid: int) -> Any:
    """The object with this `session_uid`, which a job holds because the user may delete or rename the object."""
    return next((obj for obj in bpy.data.objects if obj.session_uid == uid), None)
