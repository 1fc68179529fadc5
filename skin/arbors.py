"""The arbors' cage: run the Skin modifier, find the forks that it broke, and mend them.

A broken fork is opened: its arms are skinned again as stubs, and their frames are sewn together by `hull`.
Loops are closed the same way.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..core.arrays import Array, components, groups, mean_by, norm, unit
from ..core.mesh.topology import edge_faults, edge_keys
from ..core.mesh.triangles import signed_volumes
from ..core.progress import Progress, Steps
from .graphs import STUB, SkinGraph, add_skin, cuts, graph_of, islands_of, wire_data
from .hull import place_holes, wrap
from .layout import FrameLayout
from .polygons import NONE, Polygons, from_lists, joined, renumbered, reversed_faces
from .workbench import NAME, new_bmesh, workbench

BATCH_FRAMES = 400
# Whole multiples of this are exact as float32 vertex weights.
TAG = 2.0**-23
ATTEMPTS = 3


@dataclass(frozen=True, eq=False)
class Arbors:
    """`frame` is each vertex's row in the layout. `rings` has each open arm's four vertices, as its faces run.

    `broken` marks the joints that the modifier could not wrap.
    """

    cage: Polygons
    frame: Array
    rings: Array
    broken: Array


def skin_arbors(layout: FrameLayout, stems_only: bool = False) -> Steps[Arbors]:
    """The cage of all arbors, open at the soma, or only of the sections that leave the soma."""
    joints = layout.joints
    incoming = np.bincount(joints.of_arm[1::2], minlength=len(joints))
    is_soma = joints.is_soma
    is_fork = (joints.degrees > 2) & (incoming == 1) & ~joints.closes_loop & ~is_soma & (not stems_only)
    broken = is_fork & layout.concave
    is_open = (~is_fork | broken) & ~joints.is_tip
    is_open |= cuts(layout, is_open, BATCH_FRAMES)

    parts, frames = [Polygons(np.empty((0, 3)), from_lists([]))], [np.empty(0, np.int64)]
    rings, vertex_count = np.full((len(joints.of_arm), 4), NONE), 0
    waiting = is_soma[joints.of_arm].reshape(-1, 2).any(axis=1) | (not stems_only)
    for attempt in range(ATTEMPTS + 1):
        for batch in _batches(layout, np.flatnonzero(waiting), is_open):
            yield Progress("skinning", 0.9 * vertex_count / (4 * len(layout.points)))
            graph = graph_of(layout, batch, is_open)
            surface, node, misshapen = _skinned(graph)
            failed, blamed = _faults(graph, surface, node, misshapen, blame_all=attempt == ATTEMPTS - 1)
            broken[blamed] = is_open[blamed] = True
            part, frame, arms, ring = _without_stubs(graph, surface, node, failed)
            rings[arms] = ring + vertex_count
            waiting[layout.section[frame]] = False
            vertex_count += len(frame)
            parts.append(part)
            frames.append(frame)

    cage, arms_of = joined(parts), groups(joints.of_arm)
    seams = []
    for done, joint in enumerate(np.flatnonzero(is_open & ~is_soma & (joints.degrees > 1) & (not stems_only))):
        if done % 200 == 0:
            yield Progress("mending", 0.9 + 0.1 * joint / len(joints))
        seams.append(_sewn(cage.vertices, rings[arms_of[joint]], joints.centres[joint]))
    if seams:
        cage = replace(cage, faces=np.concatenate([cage.faces, paired(cage.vertices, np.concatenate(seams))]))
    return Arbors(cage, np.concatenate(frames), rings, broken)


def _batches(layout: FrameLayout, sections: Array, is_open: Array) -> list[Array]:
    """Whole islands, a few hundred frames at a time."""
    if not len(sections):
        return []
    island = islands_of(layout, sections, is_open)
    sizes = np.bincount(island, np.diff(layout.starts)[sections])
    batch = ((np.cumsum(sizes) - sizes) // BATCH_FRAMES)[island]
    return [sections[rows] for rows in groups(batch).values()]


def _skinned(graph: SkinGraph) -> tuple[Polygons, Array, Array]:
    """The modifier's surface, each vertex's node, and the vertices of faces that are neither quads nor triangles."""
    # The modifier works in float32 with fixed tolerances, so each island goes to the origin, a unit wide.
    origin = graph.points[graph.roots][graph.island]
    scale = mean_by(graph.island, graph.widths, len(graph.roots))[graph.island]
    local = replace(graph, points=(graph.points - origin) / scale[:, None], widths=graph.widths / scale)
    with workbench(wire_data(local, NAME, TAG * (np.arange(len(scale)) + 1))) as bench, new_bmesh() as skin:
        from bmesh.ops import recalc_face_normals

        bench.object.vertex_groups.new()
        add_skin(bench.object)
        skin.from_mesh(bench.evaluated())
        # The modifier winds each band by a guess of its own, which fails in sharp bends.
        recalc_face_normals(skin, faces=skin.faces)
        weights = skin.verts.layers.deform.active
        node = np.array([vertex[weights].get(0, TAG) / TAG for vertex in skin.verts]).round().astype(np.int64) - 1
        vertices = np.array([vertex.co[:] for vertex in skin.verts])
        faces = [[vertex.index for vertex in face.verts] for face in skin.faces]
    misshapen = np.array([vertex for face in faces if len(face) > 4 for vertex in face], np.int64)
    return Polygons(origin[node] + scale[node, None] * vertices, from_lists(faces)), node, misshapen


def _faults(graph: SkinGraph, surface: Polygons, node: Array, misshapen: Array, blame_all: bool) -> tuple[Array, Array]:
    """The islands that are not one closed surface without handles, and the joints to blame."""
    count, islands = len(node), len(graph.roots)
    island = graph.island[node]
    tail, head = surface.edges()
    wrong = edge_faults(surface.triangles()[0], count).vertices(count)
    wrong[misshapen] = True
    # A frame that is no face of its hull gets a second set of corners.
    wrong |= (np.bincount(node) > 4)[node] | (np.bincount(tail, minlength=count) < 3)
    edges = np.unique(edge_keys(tail, head, count)) // count
    euler = np.bincount(island, minlength=islands) - np.bincount(island[edges], minlength=islands)
    euler += np.bincount(island[surface.faces[:, 0]], minlength=islands)
    pieces = np.bincount(island[np.unique(components(count, tail, head), return_index=True)[1]], minlength=islands)
    failed = (euler != 2) | (pieces != 1)
    failed[island[wrong]] = True

    joint, fork = graph.forks.T
    near = np.isin(fork, graph.edges[np.isin(graph.edges[:, 1], node[wrong]), 0])
    located = np.bincount(graph.island[fork[near]], minlength=islands) > 0
    blamed = near | (failed & (blame_all | ~located))[graph.island[fork]]
    # A plain tube has nothing to mend; if it were wrong, the certificate would say so.
    return np.bincount(graph.island[fork[blamed]], minlength=islands) > 0, joint[blamed]


def _without_stubs(
    graph: SkinGraph, surface: Polygons, node: Array, failed: Array
) -> tuple[Polygons, Array, Array, Array]:
    """The sound islands, wound outward and cut open at their stubs; their frames; the open arms and their rings."""
    island, faces = graph.island[node], surface.faces
    inward = signed_volumes(surface.vertices, surface.triangles()[0], island, len(failed)) < 0
    faces = np.where(inward[island[faces[:, :1]]], reversed_faces(faces), faces)
    kept = ~failed[island] & (graph.frame[node] != STUB)
    position = np.cumsum(kept, dtype=np.int64) - 1
    part = Polygons(surface.vertices[kept], renumbered(faces[kept[surface.corners].all(axis=1)], position))
    node = node[kept]
    arms, ports, _ = graph.stubs[~failed[graph.island[graph.stubs[:, 1]]]].T
    # The modifier makes a frame's corners in turn, one way round or the other.
    order = np.argsort(node, kind="stable")
    rings = order[np.searchsorted(node[order], ports)[:, None] + np.arange(4)]
    tail, head = part.edges()
    forward = np.isin(rings[:, 0] * len(node) + rings[:, 1], tail * len(node) + head)
    return part, graph.frame[node], arms, np.where(forward[:, None], rings, rings[:, ::-1])


def ring_axes(rings: Array) -> Array:
    """The direction in which each ring of points leads into its tube."""
    return unit(np.cross(rings[:, 2] - rings[:, 0], rings[:, 3] - rings[:, 1]))


def _sewn(vertices: Array, rings: Array, centre: Array) -> Array:
    """Triangles that join the rings around a joint."""
    corners = vertices[rings]
    middles = corners.mean(axis=1)
    sizes = norm(corners[:, 0] - middles)
    # Frames that crowd the centre are told apart by the way they face.
    away = middles - centre + 0.5 * sizes[:, None] * ring_axes(corners)
    holes = place_holes(unit(away), np.clip(np.arctan2(sizes, norm(away)), 0.05, 1.2), corners)[0]
    return rings.ravel()[wrap(holes.reshape(-1, 3), len(rings))]


def paired(vertices: Array, triangles: Array) -> Array:
    """The same surface, with pairs of triangles made quads where they lie flat enough."""
    used, local = np.unique(triangles, return_inverse=True)
    local = local.reshape(-1, 3)
    piece = components(len(used), local[:, :2].ravel(), local[:, 1:].ravel())
    points = vertices[used]
    points = points - mean_by(piece, points, piece.max() + 1)[piece]
    points /= mean_by(piece, norm(points), piece.max() + 1)[piece, None]
    with new_bmesh() as patch:
        from bmesh.ops import join_triangles

        corners = [patch.verts.new(point) for point in points.tolist()]
        for triangle in local.tolist():
            patch.faces.new([corners[corner] for corner in triangle])
        patch.normal_update()
        patch.verts.index_update()
        join_triangles(patch, faces=patch.faces[:], angle_face_threshold=0.7, angle_shape_threshold=1.2)
        return renumbered(from_lists([[corner.index for corner in face.verts] for face in patch.faces]), used)
