"""Walls inside a cell, at which one group of tetrahedra ends exactly and the next begins.

One spans the cable wherever its type changes, and each spine at its foot and at the end of its neck.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, mask_of, max_by, min_by, norm
from ..finish.report import mesh_report
from ..geometry.discs import Discs, Loops, spanning_discs
from ..geometry.rims import order_rims
from ..geometry.search import PointSearch, TriangleSearch
from ..mesh.certificate import certify_steps
from ..mesh.cross_sections import Planes, planes_at_fault, with_cross_sections
from ..mesh.crossings import crossing_pairs
from ..mesh.mapping import SegmentLocator
from ..mesh.model import Mesh
from ..mesh.surface import Surface
from ..mesh.topology import stacked, touching
from ..morphology.model import Repair
from ..progress import Progress, Steps, within
from ..spines.model import HEAD
from ..words import counted

# So many edges must fit between two partitions, or their loops could meet.
_EDGES_BETWEEN = 2.5
# In radii. Finer edges would cost more faces than a stretch so short is worth.
_FINEST_EDGE = 0.004
_MOST_TRIES = 3


@dataclass(frozen=True, eq=False)
class Partitions:
    """The `bodies`, with the loops that partitions start from, and the partitions' own `points` and `faces`.

    Faces number the bodies' vertices, one body after another, and then the points. `rim` is a vertex of the cell
    at each face's partition. `open_feet` has a row for each foot of a spine that could get none: its middle and normal.
    """

    bodies: list[Mesh]
    points: Array
    faces: Array
    rim: Array
    open_feet: dict[int, Array]
    repairs: tuple[Repair, ...] = ()

    @classmethod
    def none(cls, bodies: list[Mesh]) -> "Partitions":
        return cls(bodies, np.empty((0, 3)), np.empty((0, 3), np.int32), np.empty(0, np.int64), {})


def partition_steps(bodies: list[Mesh], reticulum: int | None) -> Steps[Partitions]:
    """For the first body, which is the cell. Only our own body `reticulum` may be changed to pass through them."""
    yield Progress("partitioning", 0.0)
    bodies, planes = list(bodies), _type_changes(bodies[0])
    bodies[0], borders = yield from within(_sectioned(bodies[0], planes), 0, 0.3, stage="partitioning")
    necks, spines, is_foot = _neck_ends(bodies[0])
    rims = Loops(*map(np.concatenate, zip(borders, necks, strict=True)))
    wanted, made = len(rims.sizes), rims.sizes > 0
    partitions = Partitions.none(bodies)
    if made.any():
        rims, holes = rims.chosen(made), None
        if reticulum is not None:
            centres, normals, radii = rims.circles(bodies[0].vertices)
            tube = bodies[reticulum]
            inner = TriangleSearch(tube.vertices, tube.faces).nearest(centres)[1].clip(max=radii)
            steps = _sectioned(tube, _spaced(centres, normals, np.maximum(inner, _FINEST_EDGE * radii)))
            bodies[reticulum], holes = yield from within(steps, 0.3, 0.7, stage="partitioning")
            holes = holes._replace(vertices=holes.vertices + sum(len(body.vertices) for body in bodies[:reticulum]))
        yield Progress("partitioning", 0.7)
        partitions, made[made] = _spanned(bodies, rims, holes)

    lost = is_foot & ~made[len(borders.sizes) :] & (necks.sizes > 0)
    feet = dict(
        zip(spines[lost].tolist(), np.stack(necks.chosen(lost).circles(bodies[0].vertices)[:2], 1), strict=True)
    )
    rings, ragged = int((borders.sizes > 0).sum()), wanted - int(made.sum())
    remeshed = f"remeshed the membrane at {counted(rings, 'change')} of type, to give it a ring of edges there"
    inexact = f"{counted(ragged, 'border')} between groups lay at a fork or across a body, and got no flat partition"
    repairs = Repair("type_borders_remeshed", rings, remeshed), Repair("borders_ragged", ragged, inexact)
    return replace(partitions, open_feet=feet, repairs=tuple(repair for repair in repairs if repair.count))


def _type_changes(cell: Mesh) -> Planes:
    """The planes at which an unbranched neurite's type changes."""
    if (tracing := cell.morphology) is None or cell.segment is None:
        return _spaced(np.empty((0, 3)), np.empty((0, 3)), np.empty(0))
    cable = SegmentLocator(tracing)
    changes = cable.joints & (tracing.types != tracing.types[cable.child]) & (tracing.parents >= 0)
    rows = np.flatnonzero(changes & cable.normals.any(axis=1))
    rows = rows[np.unique(tracing.points[rows], axis=0, return_index=True)[1]]
    return _spaced(tracing.points[rows], cable.normals[rows], tracing.radii[rows])


def _spaced(centres: Array, normals: Array, radii: Array) -> Planes:
    """Planes that want edges short enough to fit between them."""
    plane, other, distance = PointSearch(centres).within(centres, _EDGES_BETWEEN * radii)
    gaps = min_by(plane[plane != other], distance[plane != other], len(radii))
    return Planes(centres, normals, radii, np.clip(gaps / _EDGES_BETWEEN, _FINEST_EDGE * radii, radii))


def _sectioned(body: Mesh, planes: Planes) -> Steps[tuple[Mesh, Loops]]:
    """The body with a loop in each plane that can have one, certified again. A plane that spoils it is left out."""
    rows, sizes = np.arange(len(planes.radii)), np.zeros(len(planes.radii), np.int64)
    for turn in range(_MOST_TRIES):
        if not len(rows):
            break
        start, middle, end = ((turn + share) / _MOST_TRIES for share in (0, 0.5, 1))
        changed, loops = yield from within(with_cross_sections(body, planes.chosen(rows)), start, middle)
        if changed is body:
            break
        certificate = yield from within(certify_steps(changed.vertices, changed.faces), middle, end)
        if certificate.certified:
            changed.report, sizes[rows] = body.report | mesh_report(changed, certificate), loops.sizes
            return changed, loops._replace(sizes=sizes)
        rows = np.delete(rows, planes_at_fault(changed, certificate, planes.chosen(rows)))
    return body, Loops(np.empty(0, np.int64), sizes)


def _neck_ends(cell: Mesh) -> tuple[Loops, Array, Array]:
    """The loops at both ends of every neck, each with its spine's number and whether it is the foot."""
    if cell.spine is None or cell.spine_part is None:
        nothing = np.empty(0, np.int64)
        return Loops(nothing, nothing), nothing, nothing > 0
    faces = cell.faces[touching(cell.faces, cell.spine > 0)]
    part = cell.spine_part[faces].min(axis=1).clip(max=HEAD)
    tail, head, own, other = Surface.of(cell.vertices, faces, 0).borders(part)
    tail, head, part = (values[part[own] > part[other]] for values in (tail, head, part[own]))
    keys, loop = np.unique(2 * cell.spine[tail].astype(np.int64) + (part == HEAD), return_inverse=True)
    order = order_rims(tail, head, loop, len(keys))[0]
    return Loops(tail[order], np.bincount(loop[order], minlength=len(keys))), keys // 2, keys % 2 == 0


def _spanned(bodies: list[Mesh], rims: Loops, holes: Loops | None) -> tuple[Partitions, Array]:
    """The partitions that cross nothing, and which of the rims have one."""
    vertices, faces = stacked([body.vertices.astype(float) for body in bodies], [body.faces for body in bodies])
    discs = spanning_discs(vertices, rims, holes)
    clear = ~_crossed(vertices, faces, rims, discs)
    kept_points, kept_faces = clear[discs.of_point], clear[discs.of_face]
    number = np.cumsum(np.r_[np.ones(len(vertices), bool), kept_points]) - 1
    rim = rims.vertices[np.cumsum(rims.sizes) - 1][discs.of_face[kept_faces]]
    return Partitions(
        bodies, discs.points[kept_points], number[discs.faces[kept_faces]].astype(np.int32), rim, {}
    ), clear


def _crossed(vertices: Array, faces: Array, rims: Loops, discs: Discs) -> Array:
    """Which discs cross a surface or each other."""
    centres = rims.circles(vertices)[0]
    reach = max_by(rims.loop, norm(vertices[rims.vertices] - centres[rims.loop]), len(centres))
    near = faces[np.unique(TriangleSearch(vertices, faces).within(centres, reach)[1])]
    pairs = crossing_pairs(np.vstack([vertices, discs.points]), np.vstack([discs.faces, near]))
    return mask_of(discs.of_face[pairs[pairs < len(discs.faces)]], len(centres))
