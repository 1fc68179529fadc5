"""Give a tube a loop of edges in each of some planes across it, at which it can be cut or partitioned.

The loop of edges that runs nearest to a plane is moved into it, so no face is cut into slivers.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, components, dot, expand, mask_of, max_by, mean_by, min_by, norm, take
from ..frames import phase_of, spoke
from ..geometry.discs import Loops
from ..geometry.rims import Rims, order_rims
from ..geometry.search import PointSearch, TriangleSearch
from ..progress import Steps
from . import remesh
from .certificate import Certificate
from .mapping import SegmentLocator
from .model import PER_VERTEX, Mesh
from .remesher import Target, polished, remesh_once
from .surface import Surface
from .topology import pieces_of, touching
from .triangles import side_lengths
from .wall import Wall, WallTarget

# In the plane's radii: how far from its centre a loop is sought.
_REACH = 2.5
# A loop whose furthest vertex is over this many times as far from its middle as the nearest is no tube's.
_ROUND = 1.8
# In edge lengths: half the spacing of equilateral rings, which is the most that a loop should have to move.
_HALF_BAND = 0.43
# Faces are refined where an edge is this many times as long as wanted. Edges then grow by this share of their distance.
_TOO_LONG, _GRADING = 1.5, 0.4
# That of the sides of a well-shaped triangle.
_MEAN_OVER_SHORTEST = 1.2
# Each pass halves the edges.
_MOST_PASSES = 20


class Planes(NamedTuple):
    """Each crosses a tube of about its radius, whose edges there are to be no longer than about `edges`."""

    centres: Array
    normals: Array
    radii: Array
    edges: Array

    def chosen(self, rows: Array) -> "Planes":
        return Planes(*(values[rows] for values in self))


def with_cross_sections(mesh: Mesh, planes: Planes, cutting: bool = False) -> Steps[tuple[Mesh, Loops]]:
    """The mesh, uncertified, and its evenly spaced loop about each normal. That is empty where there is no round one.

    When `cutting`, each loop has the area of its plane's circle, and what lies ahead of it is left out. If that is
    joined to the rest elsewhere, the loop is empty and nothing is cut. Spines and cuts stay as they are.
    """
    target = WallTarget(Wall(mesh))
    surface = _refined(_as_surface(mesh), planes, target)
    loops, ahead = _loops_near(surface, planes, np.inf if cutting else _ROUND)
    near = surface.spread(mask_of(loops.vertices, len(surface.points)), 3)
    if not near.any():
        return mesh, loops
    surface.points[loops.vertices] = _in_planes(surface.points, loops, planes, cutting)
    surface.data |= {"near": near, "slot": np.full(len(near), -1)}
    surface.data["slot"][loops.vertices] = np.arange(len(loops.vertices))
    surface = _opened(surface, loops, ahead)
    if cutting:
        piece = pieces_of(surface.faces, len(surface.points))[0]
        beyond = piece[len(near) :]
        if (joined := np.isin(beyond, piece[loops.vertices])).any():
            sound = ~mask_of(loops.loop[joined], len(loops.sizes))
            return mesh, Loops(loops.chosen(sound).vertices, loops.sizes * sound)
        surface = surface.with_faces(surface.faces[~np.isin(piece[surface.faces[:, 0]], beyond)])

    patch, rest = surface.patch(surface.data["near"])
    surface = rest.rejoin((yield from polished(patch, target)))
    on_loops = np.flatnonzero(surface.data["slot"] >= 0)
    twins, first = np.arange(len(surface.points)), np.empty(len(loops.vertices), np.int64)
    first[surface.data["slot"][on_loops]] = on_loops
    twins[on_loops] = first[surface.data["slot"][on_loops]]
    surface = surface.with_faces(twins[surface.faces], numbered="row")
    return _as_mesh(surface, mesh), loops._replace(vertices=np.searchsorted(surface.data["row"], first))


def planes_at_fault(mesh: Mesh, certificate: Certificate, planes: Planes) -> Array:
    """The rows of the planes that are nearest to a mesh's faults."""
    faulty = mesh.vertices[mesh.faces[np.concatenate([*certificate.faults.values()]), 0]]
    return np.unique(PointSearch(planes.centres).nearest(faulty.astype(float))[0])


def _as_surface(mesh: Mesh) -> Surface:
    data = {name: values for name in PER_VERTEX if (values := getattr(mesh, name)) is not None}
    # On stretched triangles, a longer size would merge the vertices round the tube.
    sides = side_lengths(mesh.vertices, mesh.faces)
    sizes = np.minimum(sides.mean(axis=1), _MEAN_OVER_SHORTEST * sides.min(axis=1))
    size = mean_by(mesh.faces.ravel(), sizes.repeat(3), len(mesh.vertices))
    surface = Surface.of(mesh.vertices, mesh.faces, size, before=mesh.vertices, **data)
    for name in data.keys() & {"spine", "cut"}:
        surface.locked |= data[name] > 0
    return surface


def _as_mesh(surface: Surface, mesh: Mesh) -> Mesh:
    """Vertices that have moved are mapped anew. The quads that are still whole stay quads."""
    vertices, faces = surface.points.astype(np.float32), surface.faces
    data: dict[str, Any] = {name: surface.data[name] for name in PER_VERTEX if name in surface.data}
    if mesh.morphology is not None and "segment" in data:
        slack = norm(vertices - surface.data["before"])
        rows, cable = np.flatnonzero(slack), SegmentLocator(mesh.morphology)
        segment, data["along"][rows] = cable.locate(surface.points[rows], data["segment"][rows], slack[rows])
        data["neurite_type"][rows] = cable.types_after(data["neurite_type"][rows], data["segment"][rows], segment)
        data["segment"][rows] = segment
    pairs = (faces[:-1, 0] == faces[1:, 0]) & (faces[:-1, 2] == faces[1:, 1]) & (mesh.quad_count > 0)
    halves = (np.flatnonzero(pairs & ~np.r_[False, pairs[:-1]])[:, None] + [0, 1]).ravel()
    faces = np.concatenate([faces[halves], np.delete(faces, halves, axis=0)])
    return replace(mesh, vertices=vertices, faces=faces, quad_count=len(halves) // 2, **data)


def _heights(surface: Surface, planes: Planes) -> tuple[Array, Array, Array]:
    """Pairs of a plane and a face near it, with the heights of the face's corners above that plane."""
    plane, face, _ = TriangleSearch(surface.points, surface.faces).within(planes.centres, _REACH * planes.radii)
    corners = take(surface.points, surface.faces[face]) - planes.centres[plane, None]
    return plane, face, dot(corners, planes.normals[plane, None])


def _refined(surface: Surface, planes: Planes, target: Target) -> Surface:
    """With edges as short as each plane wants them."""
    plane, face, heights = _heights(surface, planes)
    crosses = (heights.min(axis=1) <= 0) & (heights.max(axis=1) >= 0)
    long = crosses & (side_lengths(surface.points, surface.faces[face]).max(axis=1) > _TOO_LONG * planes.edges[plane])
    if not long.any():
        return surface
    patch, rest = surface.patch(surface.spread(mask_of(surface.faces[face[long]], len(surface.points)), 2))
    balls = PointSearch(planes.centres, _REACH * planes.radii)
    for _ in range(_MOST_PASSES):
        vertex, plane, _ = balls.within(patch.points, patch.size)
        offset = patch.points[vertex] - planes.centres[plane]
        away = np.maximum(np.abs(dot(offset, planes.normals[plane])), norm(offset) - _REACH * planes.radii[plane])
        np.minimum.at(patch.size, vertex, planes.edges[plane] + _GRADING * np.maximum(away - planes.edges[plane], 0))
        count = len(patch.points)
        remesh_once(patch, target)
        if len(patch.points) == count:
            break
    remesh.widen_angles(patch)
    return rest.rejoin(patch)


def _loops_near(surface: Surface, planes: Planes, roundness: float) -> tuple[Loops, Array]:
    """For each plane, the loop of edges nearest to it; and the faces that touch those loops from ahead."""
    plane, face, heights = _heights(surface, planes)
    count, corners = len(planes.radii), surface.faces[face]
    edge = mean_by(plane, surface.size[corners[:, 0]], count).clip(max=planes.edges)
    ahead = heights.min(axis=1) > -_HALF_BAND * edge[plane]
    # Each plane gets its own copy of the faces near it.
    keys, local = np.unique(plane[:, None].astype(np.int64) * len(surface.points) + corners, return_inverse=True)
    local, (plane_of, vertex_of) = local.reshape(-1, 3), np.divmod(keys, len(surface.points))
    # A face with all its corners on the loop would be flattened.
    while (ears := ahead & mask_of(local[~ahead], len(keys))[local].all(axis=1)).any():
        ahead[np.flatnonzero(ears)[np.unique(plane[ears], return_index=True)[1]]] = False
    tail, head, own, _ = Surface.of(surface.points[vertex_of], local, 0).borders(ahead)
    tail, head = tail[ahead[own]], head[ahead[own]]
    distance = norm(surface.points[vertex_of[tail]] - planes.centres[plane_of[tail]])
    chain = components(len(keys), tail, head)[tail]
    nearest = np.isin(chain, chain[distance == min_by(plane_of[tail], distance, count)[plane_of[tail]]])
    tail, head = tail[nearest], head[nearest]
    tail = tail[order_rims(tail, head, plane_of[tail], count)[0]]

    loops = Loops(vertex_of[tail], np.bincount(plane_of[tail], minlength=count))
    sound = _are_round(surface.points, loops, planes, roundness)
    shared = np.bincount(loops.vertices, minlength=len(surface.points)) > 1
    sound[loops.loop[(surface.locked | shared)[loops.vertices]]] = False
    tail = tail[sound[loops.loop]]
    beside = ahead & touching(local, mask_of(tail, len(keys)))
    at, corner = np.nonzero(mask_of(tail, len(keys))[local[beside]])
    return Loops(vertex_of[tail], loops.sizes * sound), 3 * face[beside][at] + corner


def _spokes(points: Array, loops: Loops, planes: Planes) -> tuple[Array, Array]:
    """Each loop's middle, and the way from there to each vertex, both within the plane."""
    loop, normals = loops.loop, planes.normals[loops.loop]
    offset = take(points, loops.vertices) - planes.centres[loop]
    offset -= normals * dot(offset, normals)[:, None]
    middles = mean_by(loop, offset, len(loops.sizes))
    return planes.centres + middles, offset - middles[loop]


def _are_round(points: Array, loops: Loops, planes: Planes, roundness: float) -> Array:
    """Which loops go once round their planes' centres, at distances that differ by less than a factor."""
    loop, count = loops.loop, len(loops.sizes)
    middles, spokes = _spokes(points, loops, planes)
    turns = phase_of(planes.normals[loop], spokes) / (2 * np.pi)
    widest, narrowest = max_by(loop, norm(spokes), count, 0.0), min_by(loop, norm(spokes), count)
    once = Rims.at_angles(loops.vertices, loops.sizes, turns).winding_numbers() == 1
    return once & (widest / roundness < narrowest) & (norm(middles - planes.centres) < widest)


def _in_planes(points: Array, loops: Loops, planes: Planes, exact: bool) -> Array:
    """The loops' vertices at equal angles: each as far from the middle as it was, or on an `exact` regular polygon."""
    (loop, rank), count = expand(loops.sizes), len(loops.sizes)
    middles, spokes = _spokes(points, loops, planes)
    step = 2 * np.pi / loops.sizes[loop]
    lead = phase_of(planes.normals[loop], spokes) - rank * step
    phase = np.arctan2(np.bincount(loop, np.sin(lead), count), np.bincount(loop, np.cos(lead), count))
    radii = planes.radii[loop] * np.sqrt(step / np.sin(step)) if exact else norm(spokes)
    centres = planes.centres if exact else middles
    return centres[loop] + radii[:, None] * spoke(planes.normals[loop], phase[loop] + rank * step)


def _opened(surface: Surface, loops: Loops, ahead: Array) -> Surface:
    """Part the surface along its loops, so that no edit can cross one. The corners `ahead` get copies of them."""
    count, faces = len(surface.points), surface.faces.copy()
    faces.ravel()[ahead] = count + surface.data["slot"][faces.ravel()[ahead]]
    surface.locked[loops.vertices], surface.unseen[loops.vertices] = True, 3
    surface.select_vertices(np.r_[np.arange(count), loops.vertices], faces)
    return surface
