"""Close a piece of a cell with a flat disc at each of its cuts, in place of the round end that a builder gives it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, norm, offsets
from ..geometry.discs import Loops, spanning_discs
from ..mesh.certificate import certify_steps
from ..mesh.cross_sections import Planes, planes_at_fault, with_cross_sections
from ..mesh.model import PER_VERTEX, Mesh
from ..mesh.normals import face_normals
from ..morphology.ends import cut_nodes, outward_direction
from ..morphology.model import Repair
from ..morphology.skeleton import Skeleton, places
from ..progress import Progress, Steps, within
from ..words import counted
from .built import Built


def cut_flat(built: Built) -> Steps[Built]:
    """Each disc is square to the cable and has the traced radius. An end that cannot take one stays round."""
    yield Progress("cutting", 0.0)
    skeleton, nodes = built.skeleton, cut_nodes(built.skeleton)
    planes, rows, cut = _planes(skeleton, nodes), np.arange(len(nodes)), built
    while len(rows) and cut is built:
        steps = with_cross_sections(built.mesh, planes.chosen(rows), cutting=True)
        mesh, rims = yield from within(steps, 0, 0.5, stage="cutting")
        if not rims.sizes.all():
            rows = rows[rims.sizes > 0]
            continue
        mesh = _closed(mesh, rims, rows + 1)
        certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), 0.5, 1)
        if built.certificate and built.certificate.certified and not certificate.certified:
            rows = np.delete(rows, planes_at_fault(mesh, certificate, planes.chosen(rows)))
        else:
            cut = replace(built, mesh=mesh, certificate=certificate, earlier={"cuts": built.mesh})

    areas = np.bincount(cut.mesh.cut_of_faces(), norm(face_normals(cut.mesh.vertices, cut.mesh.faces)), len(nodes) + 1)
    columns = {"cut": np.arange(len(nodes)) + 1, "sample": skeleton.traced.ids[skeleton.traced.cuts]}
    columns |= {"at": planes.centres, "normal": planes.normals, "radius": planes.radii, "area": areas[1:] / 2}
    cuts = [{name: values[row].tolist() for name, values in columns.items()} for row in rows]
    uncut = np.delete(nodes, rows)
    message = f"left {counted(len(uncut), 'end')} of the piece round, where the membrane is no tube that can be cut"
    repair = Repair("ends_left_round", len(uncut), message, {"places": places(skeleton, uncut)})
    return replace(cut, skeleton=skeleton.reporting(repair), facts=built.facts | {"cuts": cuts})


def _planes(skeleton: Skeleton, nodes: Array) -> Planes:
    # A print's skeleton is thicker than its tracing.
    radii = np.maximum(skeleton.radii[nodes], skeleton.traced.radii[skeleton.traced.cuts])
    normals = [outward_direction(skeleton.points, skeleton.parents, *end) for end in zip(nodes, radii, strict=True)]
    return Planes(skeleton.points[nodes], np.array(normals), radii, radii)


def _closed(mesh: Mesh, rims: Loops, numbers: Array) -> Mesh:
    """A disc's vertices map to the tracing as its rim does."""
    discs, count = spanning_discs(mesh.vertices, rims), len(mesh.vertices)
    like = np.r_[np.arange(count), rims.vertices[offsets(rims.sizes)[discs.of_point]]]
    data: dict[str, Any] = {name: values[like] for name in PER_VERTEX if (values := getattr(mesh, name)) is not None}
    data["cut"] = np.r_[np.zeros(count), numbers[discs.of_point]].astype(np.int32)
    data["cut"][rims.vertices] = numbers[rims.loop]
    vertices, faces = np.vstack([mesh.vertices, discs.points]), np.vstack([mesh.faces, discs.faces])
    return replace(mesh, vertices=vertices, faces=faces, **data)
