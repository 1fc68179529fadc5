"""The objects that a figure shows, and the attributes on them that its materials and modifiers read."""

from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Array, take, transformed
from ..core.curvature import tube_radii
from ..core.fidelity.deviation import deviation
from ..core.figures import quantities
from ..core.morphology.model import SOMA, Morphology
from ..scene import records
from ..scene.objects import MAPPING, is_cell, morphology_of, origin_of, read_attribute, report_of, write_attribute

PART = "dendromesh_figure_part"
RADIUS, OUTLINE = "dendromesh_radius", "dendromesh_outline"
PAIR, BLEND = "dendromesh_pair", "dendromesh_blend"
ACTIVE, EDGE = "dendromesh_active", "dendromesh_edge"
_MOST_POINTS = 60_000


class Subject:
    """A mesh object's arrays, each read once."""

    def __init__(self, obj: Any) -> None:
        self.obj, self.data = obj, obj.data

    @cached_property
    def vertices(self) -> Array:
        return np.asarray(read_attribute(self.data, "position"))

    @cached_property
    def types(self) -> Array | None:
        return self._point_values(MAPPING[2])

    @cached_property
    def spine_parts(self) -> Array | None:
        return self._point_values("spine_part")

    @cached_property
    def mapping(self) -> tuple[Morphology, Array, Array, Array] | None:
        """The tracing, and each vertex's segment, place along it and type."""
        tracing, segment, along = morphology_of(self.obj), *map(self._point_values, MAPPING[:2])
        if tracing is None or segment is None or along is None or self.types is None:
            return None
        return tracing, np.clip(segment, 0, len(tracing) - 1).astype(np.intp), along, self.types

    @cached_property
    def radii(self) -> Array:
        """Each vertex's traced radius or, with no tracing, the radius that the surface's bend suggests."""
        if self.mapping and (traced := quantities.traced_radii(*self.mapping)).min() > 0:
            return traced
        return self._curvature_radii

    @cached_property
    def _curvature_radii(self) -> Array:
        if not self.data.polygons and self.data.skin_vertices:
            return np.array([vertex.radius[0] for vertex in self.data.skin_vertices[0].data], np.float32)
        normals, edges = np.empty_like(self.vertices), np.empty((len(self.data.edges), 2), np.int32)
        self.data.vertex_normals.foreach_get("vector", normals.ravel())
        self.data.attributes[".edge_verts"].data.foreach_get("value", edges.ravel())
        return tube_radii(self.vertices, normals, edges)

    def quantity(self, name: str) -> Array | None:
        """Each vertex's "type", "order", "radius", "distance" or "deviation", or None if the mesh cannot tell."""
        if name == "type":
            return self.types
        if name == "radius" and self.spine_parts is not None:
            return np.where(self.spine_parts > 0, self._curvature_radii, self.radii)
        if name == "radius":
            return self.radii
        if self.mapping is None:
            return None
        tracing, segment, along, types = self.mapping
        if name == "deviation":
            return deviation(self.vertices + origin_of(self.data), segment, tracing)
        if name == "order":
            values = quantities.orders_from_one(tracing).astype(np.float32).take(segment)
        else:
            values = quantities.along_segments(tracing, quantities.path_distances(tracing), segment, along)
        return np.where(types == SOMA, np.float32(0), values)

    def write(self, name: str, values: Array) -> None:
        write_attribute(self.data, name, values)

    def write_labels(self, labels: Array) -> None:
        """Store whole numbers that must not be interpolated: halfway from label 1 to 5 is not label 3.

        Each face gets its least and its greatest label, and each corner says which of the two it has.
        """
        starts = np.empty(len(self.data.polygons), np.int32)
        self.data.polygons.foreach_get("loop_start", starts)
        corners = labels.astype(np.float32).take(np.asarray(read_attribute(self.data, ".corner_vert")))
        pairs = np.zeros((len(starts), 3), np.float32)
        pairs[:, 0], pairs[:, 1] = np.minimum.reduceat(corners, starts), np.maximum.reduceat(corners, starts)
        blend = corners > np.repeat(pairs[:, 0], np.diff(starts, append=len(corners)))
        write_attribute(self.data, PAIR, pairs, "FACE")
        write_attribute(self.data, BLEND, blend.astype(np.float32), "CORNER")

    def _point_values(self, name: str) -> Array | None:
        values = read_attribute(self.data, name)
        return values if values is not None and values.shape == (len(self.data.vertices),) else None


def outline_points(surfaces: list[Subject]) -> list[Array]:
    """For each surface, enough of its vertices to frame it by, in world coordinates."""
    clouds, share = [], max(_MOST_POINTS // len(surfaces), 400)
    for surface in surfaces:
        vertices, matrix = surface.vertices, np.array(surface.obj.matrix_world)
        extremes = [pick(vertices[:, axis]) for axis in range(3) for pick in (np.argmin, np.argmax)]
        rows = np.concatenate([np.arange(0, len(vertices), len(vertices) // share + 1), extremes])
        clouds.append(transformed(matrix, take(vertices, rows)))
    return clouds


def has_generated_spines(surfaces: list[Subject]) -> bool:
    showing = (surface for surface in surfaces if surface.spine_parts is not None)
    return any(report_of(surface.obj).get("spines", {}).get("generated") for surface in showing)


def is_startup_object(obj: Any) -> bool:
    """Whether this is the cube or the lamp of Blender's first scene, as it came."""
    if (obj.name, obj.type) == ("Cube", "MESH"):
        return len(obj.data.vertices) == 8 and not obj.modifiers and np.array_equal(obj.matrix_basis, np.eye(4))
    return (obj.name, obj.type) == ("Light", "LIGHT") and np.allclose(obj.location, (4.0762, 1.0055, 5.9039), atol=1e-3)


def has_faces(obj: Any) -> bool:
    """Whether the object shows a surface of its own, or one that a live Skin modifier makes."""
    if obj.type != "MESH" or PART in obj or not obj.data.vertices:
        return False
    return len(obj.data.polygons) > 0 or any(modifier.type == "SKIN" for modifier in obj.modifiers)


def by_cell(objects: list[Any]) -> dict[Any, list[Any]]:
    """Each cell's objects. The live parts of a skin mesh are children of their cell; any other object is its own."""
    cells: dict[Any, list[Any]] = {}
    for obj in objects:
        cells.setdefault(obj.parent if is_cell(obj.parent) and not is_cell(obj) else obj, []).append(obj)
    return cells


def subjects(scene: Any, chosen: Any = ()) -> list[Any]:
    """Our own meshes and the `chosen` ones, unless hidden from renders. A scene with neither gives all its meshes."""
    layer = scene.view_layers[0]
    rendered = {obj for obj in layer.objects if obj and not all(each.hide_render for each in obj.users_collection)}
    shown = [obj for obj in scene.objects if obj in rendered and has_faces(obj) and not obj.hide_render]
    shown = [obj for obj in shown if not is_startup_object(obj)]
    return [obj for obj in shown if obj in chosen or _is_ours(obj)] or shown


def _is_ours(obj: Any) -> bool:
    return any(key.startswith(records.KEY) for key in (*obj.keys(), *obj.data.keys()))
