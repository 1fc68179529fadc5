"""From certified surfaces to labelled, certified tetrahedra."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..finish.report import FORMAT_VERSION
from ..mesh.model import Mesh
from ..mesh.triangles import side_lengths
from ..progress import Progress, Steps, within
from .certificate import angle_figures, contents, volume_faults_steps
from .domain import EMPTY, Domain, domain_of
from .groups import grouped_steps
from .meshers import MesherError, fill_steps, meshers_to_try
from .model import LabelledMesh
from .options import VolumeOptions
from .sizing import longest_edge, predicted_count
from .smoothing import smooth_steps
from .splitting import split_steps
from .tetrahedra import adjacency, volumes
from .walls import walls_steps

# Walls nearer than this share of the coordinates' size cannot be told from the membrane by the meshers.
_NEAREST_WALL = 1e-5
_COARSE_SURFACE = "faces too large for --max-volume leave flat tetrahedra; give the surface more --segments"


def build(source: str, bodies: list[Mesh], names: list[str] | None, options: VolumeOptions) -> Steps[LabelledMesh]:
    """Fill certified bodies that do not touch. With no `names`, the one body is grouped by neurite type.

    The next mesher takes over from one that fails. If the last one's mesh fails its certificate, that is returned.
    """
    meshers = meshers_to_try(options.mesher)
    domain, predicted = yield from within(_domain_steps(source, bodies, options), 0, 0.02)
    failures: list[str] = []
    mesh = None
    for mesher in meshers:
        try:
            nodes, tetrahedra = yield from within(fill_steps(domain, mesher, options, predicted), 0.02, 0.75)
            mesh = yield from within(_finished(bodies, names, domain, nodes, tetrahedra, options), 0.75, 1)
        except MesherError as error:
            failures.append(f"{mesher} {error}")
            continue
        mesh.report |= {"mesher": mesher, "mesher_failures": list(failures), "predicted_tetrahedra": predicted}
        if mesh.report["certified"]:
            break
        failures.append(f"{mesher} made a mesh that failed its certificate")
    if mesh is None:
        raise InputError(source, "; ".join(failures))
    return mesh


def _domain_steps(source: str, bodies: list[Mesh], options: VolumeOptions) -> Steps[tuple[Domain, int]]:
    yield Progress("finding what lies inside what", 0.0)
    domain = domain_of(bodies)
    if options.box is None:
        room = float(domain.room[domain.content != EMPTY].sum())
        return domain, predicted_count(source, len(domain.faces), room, False, options.max_volume)
    if options.box < (least := _NEAREST_WALL * np.abs(domain.vertices).max()):
        raise InputError(source, f"--box {options.box:g} is too close to the cells; give more than {least:.2g}")
    low, high = domain.vertices.min(axis=0) - options.box, domain.vertices.max(axis=0) + options.box
    predicted = predicted_count(source, len(domain.faces), float((high - low).prod()), True, options.max_volume)
    walls = yield from walls_steps(domain.vertices, domain.faces, low, high, longest_edge(options.max_volume))
    return domain_of(bodies, walls), predicted


def _finished(
    bodies: list[Mesh], names: list[str] | None, domain: Domain, nodes: Array, tetrahedra: Array, options: VolumeOptions
) -> Steps[LabelledMesh]:
    fixed = len(domain.vertices)
    if len(nodes) < fixed:
        raise MesherError("changed the surface")
    if (domain.content == EMPTY).any():
        tetrahedra = tetrahedra[contents(domain, adjacency(tetrahedra, domain.faces, len(nodes))) != EMPTY]
    if not len(tetrahedra):
        raise MesherError("made no tetrahedra")
    if options.max_volume:
        nodes, tetrahedra = yield from within(split_steps(nodes, tetrahedra, domain.faces, options.max_volume), 0, 0.1)
    nodes, tetrahedra = _without_spare_nodes(nodes, tetrahedra, fixed)
    yield from within(smooth_steps(nodes, tetrahedra, fixed, options.max_volume or np.inf), 0.1, 0.3)
    yield Progress("certifying", 0.3)
    touching = adjacency(tetrahedra, domain.faces, len(nodes))
    yield Progress("certifying", 0.45)
    content = contents(domain, touching)
    if (content == EMPTY).any() or (touching.behind < 0).any():
        raise MesherError("changed the surface")
    verdict = yield from within(volume_faults_steps(domain, nodes, tetrahedra, content, touching), 0.5, 0.7)
    inner = touching.behind >> 2
    del touching
    yield Progress("measuring", 0.7)
    figures = _figures(nodes, tetrahedra, content) | {"triangles": len(inner)}
    mesh = yield from within(grouped_steps(bodies, names, domain, (nodes, tetrahedra, content), inner), 0.8, 1)
    mesh.report = {"format_version": FORMAT_VERSION} | verdict | figures | mesh.report
    inside = mesh.report["dihedral"]["inside"]
    longest = 2 * longest_edge(options.max_volume)
    if inside and inside["slivers"] and side_lengths(domain.vertices, domain.faces).max() > longest:
        mesh.report["advice"] = _COARSE_SURFACE
    return mesh


def _without_spare_nodes(nodes: Array, tetrahedra: Array, fixed: int) -> tuple[Array, Array]:
    used = np.zeros(len(nodes), bool)
    used[:fixed], used[tetrahedra] = True, True
    return nodes[used], (np.cumsum(used) - 1).astype(np.int32)[tetrahedra]


def _figures(nodes: Array, tetrahedra: Array, content: Array) -> dict[str, Any]:
    sizes = volumes(nodes, tetrahedra)
    return {
        "volume": float(sizes.sum()),
        "largest_volume": float(sizes.max()),
        "dihedral": angle_figures(nodes, tetrahedra, content),
        "nodes": len(nodes),
        "tetrahedra": len(tetrahedra),
    }
