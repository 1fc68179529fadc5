"""The forest's certificate: each object on its own, and every pair."""

import numpy as np
import shapely

from ..arrays import offsets
from ..finish.report import mesh_report
from ..mesh.certificate import certify_steps
from ..mesh.crossings import search_crossings
from ..mesh.model import Mesh
from ..mesh.topology import stacked
from ..progress import Progress, Steps, within


def certify_objects(meshes: dict[str, Mesh]) -> Steps[None]:
    """Fill in each mesh's report."""
    work = offsets(np.array([len(mesh.faces) for mesh in meshes.values()]))
    for mesh, start, end in zip(meshes.values(), work / work[-1], work[1:] / work[-1], strict=False):
        certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), start, end)
        mesh.report = mesh_report(mesh, certificate)


def touching_pairs(meshes: dict[str, Mesh]) -> Steps[list[tuple[str, str]]]:
    """The pairs of objects whose surfaces touch or cross, by exact tests."""
    if len(meshes) < 2:
        return []
    names, parts = list(meshes), meshes.values()
    vertices, faces = stacked([mesh.vertices for mesh in parts], [mesh.faces for mesh in parts])
    owner = np.repeat(np.arange(len(names)), [len(mesh.faces) for mesh in parts])
    found: set[tuple[int, int]] = set()
    # Faces that share a vertex are of one object, and so are not in question.
    for done, pairs in enumerate(search_crossings(vertices, faces, np.ones(len(vertices), bool))):
        found.update(map(tuple, owner[pairs].tolist()))
        yield Progress("checking every pair", min(1.0, done * 3e4 / len(faces)))
    return [(names[one], names[other]) for one, other in sorted(found) if one != other]


def packing_density(outermost: list[Mesh]) -> float | None:
    """The share that these objects fill of the upright prism on their convex hull."""
    if not outermost:
        return None
    hulls = [shapely.linestrings(mesh.vertices[:, :2]).convex_hull for mesh in outermost]
    heights = [extreme(mesh.vertices[:, 2]) for mesh in outermost for extreme in (np.min, np.max)]
    room = shapely.geometrycollections(hulls).convex_hull.area * float(np.ptp(heights))
    return float(sum(mesh.report["volume"] or 0 for mesh in outermost) / room)
