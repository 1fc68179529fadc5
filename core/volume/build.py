"""From certified surfaces to labelled, certified tetrahedra."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..finish.report import FORMAT_VERSION
from ..mesh.model import Mesh
from ..mesh.triangles import side_lengths
from ..morphology.measures import type_name
from ..morphology.tree import segment_lengths
from ..progress import Progress, Steps, within
from .certificate import angle_figures, contents, volume_faults_steps
from .domain import EMPTY, Domain, domain_of
from .groups import grouped
from .meshers import MesherError, fill_steps, meshers_to_try
from .model import Filled, LabelledMesh
from .options import VolumeOptions
from .partitions import Partitions, partition_steps
from .places import WholeCell
from .segment_table import segment_table
from .sizing import longest_edge, predicted_count
from .smoothing import smooth_steps
from .splitting import split_steps
from .tetrahedra import adjacency, volumes
from .tracing_data import traced_steps
from .walls import walls_steps

# Walls nearer than this share of the coordinates' size cannot be told from the membrane by the meshers.
_NEAREST_WALL = 1e-5
_COARSE_SURFACE = "faces too large for --max-volume leave flat tetrahedra; give the surface more --segments"


@dataclass
class Membranes:
    """Certified meshes that do not touch. The first may have None for a name, and is then grouped by neurite type.

    `facts` are the report's keys that say how they were made. `wholes` has the cell that each traced one is of, by its
    row, and `reticulum` is the row of a generated one.
    """

    meshes: list[Mesh]
    names: list[str | None]
    facts: dict[str, Any] = field(default_factory=dict)
    wholes: dict[int, WholeCell] = field(default_factory=dict)
    reticulum: int | None = None


def build(source: str, membranes: Membranes, options: VolumeOptions) -> Steps[LabelledMesh]:
    """The next mesher takes over from one that fails. The last one's mesh is returned even if it is not certified."""
    partitions = Partitions.none(membranes.meshes)
    if membranes.names[0] is None:
        partitions = yield from within(partition_steps(membranes.meshes, membranes.reticulum), 0, 0.05)
    domain, predicted = yield from within(_domain_steps(source, partitions, options), 0.05, 0.07)
    failures: list[str] = []
    filled = None
    for mesher in meshers_to_try(options.mesher, domain):
        try:
            nodes, tetrahedra = yield from within(fill_steps(domain, mesher, options, predicted), 0.07, 0.75)
            filled, report = yield from within(_certified(domain, nodes, tetrahedra, options), 0.75, 0.93)
        except MesherError as error:
            failures.append(f"{mesher} {error}")
            continue
        report |= {"mesher": mesher, "mesher_failures": list(failures), "predicted_tetrahedra": predicted}
        if report["certified"]:
            break
        failures.append(f"{mesher} made a mesh that failed its certificate")
    if filled is None:
        raise InputError(source, "; ".join(failures))

    bodies, names, wholes = partitions.bodies, membranes.names, membranes.wholes
    traced, data = yield from within(traced_steps(bodies, wholes, filled, partitions.open_feet), 0.93, 0.98)
    mesh = grouped(bodies, names, filled, traced, data, options)
    if options.tabulates:
        mesh.segment_table = segment_table(bodies, names, wholes, filled, traced, data, options)
    facts = {"source": source, "repairs": [], "left_out": []} | membranes.facts
    mesh.report = report | {"triangles": len(mesh.triangles)} | mesh.report | facts
    mesh.report["repairs"] = [*mesh.report["repairs"], *(repair.as_json() for repair in partitions.repairs)]
    mesh.report["left_out"] = [*mesh.report["left_out"], *_missing_types(bodies[0], names[0], mesh)]
    mesh.report["options"] = mesh.report.get("options", {}) | options.as_json()
    mesh.report["surfaces"] = [{"name": name or "cell"} | body.report for name, body in zip(names, bodies, strict=True)]
    return mesh


def _domain_steps(source: str, partitions: Partitions, options: VolumeOptions) -> Steps[tuple[Domain, int]]:
    yield Progress("finding what lies inside what", 0.0)
    domain = domain_of(partitions.bodies)
    first, faces = len(domain.vertices), len(domain.faces) + len(partitions.faces)
    if options.box is None:
        room = float(domain.room[domain.content != EMPTY].sum())
        predicted = predicted_count(source, faces, room, False, options.max_volume)
    else:
        if options.box < (least := _NEAREST_WALL * np.abs(domain.vertices).max()):
            raise InputError(source, f"--box {options.box:g} is too close to the cells; give more than {least:.2g}")
        low, high = domain.vertices.min(axis=0) - options.box, domain.vertices.max(axis=0) + options.box
        predicted = predicted_count(source, faces, float((high - low).prod()), True, options.max_volume)
        walls = yield from walls_steps(domain.vertices, domain.faces, low, high, longest_edge(options.max_volume))
        domain = domain_of(partitions.bodies, walls)
    return domain.with_partitions(partitions.points, partitions.faces, partitions.rim, first), predicted


def _certified(
    domain: Domain, nodes: Array, tetrahedra: Array, options: VolumeOptions
) -> Steps[tuple[Filled, dict[str, Any]]]:
    """A mesher's tetrahedra, split and smoothed, and the report's verdict and figures."""
    fixed, count = len(domain.vertices), len(domain.faces)
    if len(nodes) < fixed:
        raise MesherError("changed the surface")
    if (domain.content == EMPTY).any():
        tetrahedra = tetrahedra[contents(domain, adjacency(tetrahedra, domain.faces, len(nodes))) != EMPTY]
    if not len(tetrahedra):
        raise MesherError("made no tetrahedra")
    if options.max_volume:
        nodes, tetrahedra = yield from within(
            split_steps(nodes, tetrahedra, domain.all_faces, options.max_volume), 0, 0.1
        )
    nodes, tetrahedra = _without_spare_nodes(nodes, tetrahedra, fixed)
    yield from within(smooth_steps(nodes, tetrahedra, fixed, options.max_volume or np.inf), 0.1, 0.4)
    yield Progress("certifying", 0.4)
    touching = adjacency(tetrahedra, domain.all_faces, len(nodes))
    partition_sides = np.r_[touching.behind[count:], touching.ahead[count:]]
    touching = replace(touching, behind=touching.behind[:count], ahead=touching.ahead[:count])
    yield Progress("certifying", 0.6)
    content = contents(domain, touching)
    if (content == EMPTY).any() or (touching.behind < 0).any() or (partition_sides < 0).any():
        raise MesherError("changed the surface")
    verdict = yield from within(volume_faults_steps(domain, nodes, tetrahedra, content, touching), 0.65, 0.9)
    yield Progress("measuring", 0.9)
    report: dict[str, Any] = {"format_version": FORMAT_VERSION} | verdict | _figures(nodes, tetrahedra, content)
    inside, longest = report["dihedral"]["inside"], 2 * longest_edge(options.max_volume)
    if inside and inside["slivers"] and side_lengths(domain.vertices, domain.faces).max() > longest:
        report["advice"] = _COARSE_SURFACE
    return Filled(domain, nodes, tetrahedra, content, touching, partition_sides), report


def _missing_types(cell: Mesh, name: str | None, mesh: LabelledMesh) -> list[str]:
    """The types that have cable in the tracing, but no tetrahedron."""
    if name is not None or (tracing := cell.morphology) is None:
        return []
    names = map(type_name, np.unique(tracing.types[segment_lengths(tracing.points, tracing.parents) > 0]).tolist())
    present = {group["of"] for group in mesh.report["groups"]}
    return [f"the type {name} has no group, since other cable hides it" for name in names if name not in present]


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
