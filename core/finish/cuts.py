"""Close a piece of a cell with a flat disc at each of its cuts, in place of the round end that a builder gives it."""

from dataclasses import replace

import numpy as np

from ..arrays import norm, offsets
from ..errors import InputError
from ..geometry.discs import spanning_discs
from ..mesh.cross_sections import Planes, with_cross_sections
from ..mesh.model import PER_VERTEX
from ..mesh.normals import face_normals
from ..morphology.ends import cut_nodes, outward_direction
from ..progress import Progress, Steps, within
from .built import Built


def cut_flat(built: Built) -> Steps[Built]:
    """Each disc is square to the cable and has the traced radius. The report's `cuts` lists them."""
    yield Progress("cutting", 0.0)
    skeleton, traced = built.skeleton, built.skeleton.traced
    nodes = cut_nodes(skeleton)
    radii = np.maximum(skeleton.radii[nodes], traced.radii[traced.cuts])
    normals = np.array(
        [outward_direction(skeleton.points, skeleton.parents, *end) for end in zip(nodes, radii, strict=True)]
    )
    planes = Planes(skeleton.points[nodes], normals, radii, radii)
    mesh, rims = yield from within(with_cross_sections(built.mesh, planes, cutting=True), 0, 1, stage="cutting")
    samples = traced.ids[traced.cuts]
    if not rims.sizes.all():
        cause = "the membrane is no round tube here, so it cannot be cut; choose a sample nearby"
        raise InputError(traced.source, cause, f"sample {samples[rims.sizes.argmin()]}")

    discs = spanning_discs(mesh.vertices, rims)
    like = np.r_[np.arange(len(mesh.vertices)), rims.vertices[offsets(rims.sizes)[discs.of_point]]]
    data = {name: values[like] for name in PER_VERTEX if (values := getattr(mesh, name)) is not None}
    data["cut"] = np.r_[np.zeros(len(mesh.vertices)), discs.of_point + 1].astype(np.int32)
    data["cut"][rims.vertices] = rims.loop + 1
    mesh = replace(
        mesh, vertices=np.vstack([mesh.vertices, discs.points]), faces=np.vstack([mesh.faces, discs.faces]), **data
    )
    areas = np.bincount(discs.of_face, norm(face_normals(mesh.vertices, discs.faces))) / 2
    columns = {"sample": samples, "at": planes.centres, "normal": normals, "radius": radii, "area": areas}
    cuts = [
        {"cut": row + 1} | {name: values[row].tolist() for name, values in columns.items()} for row in range(len(nodes))
    ]
    return replace(built, mesh=mesh, facts=built.facts | {"cuts": cuts}, certificate=None, earlier={"cuts": built.mesh})
