"""The certified surfaces that a volume fills, from each kind of input."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.circuits import Circuit, PlacedCell, placement_of
from ..core.contours.forest import ForestMeshes
from ..core.errors import InputError, OptionError
from ..core.mesh.model import PER_VERTEX, Mesh
from ..core.morphology.clean import clean
from ..core.morphology.model import Morphology, Repair, moved, scaled
from ..core.morphology.part_cells import part_cells
from ..core.morphology.selection import select
from ..core.morphology.skeleton import Skeleton
from ..core.progress import Progress, Steps, within
from ..core.volume.domain import domain_of
from ..core.volume.gaps import Approach, closest_approach_steps
from ..core.volume.options import VolumeOptions
from ..core.volume.sizing import predicted_for_skeletons
from ..core.words import counted, point_text
from .meshes import faults_steps
from .pipeline import skeleton_mesh_steps
from .recipes import Recipe

# Fillets and a builder's own moves can narrow a gap that the skeletons keep. Parting is then redone, this much wider.
_WIDENINGS = (1.0, 1.5, 2.5)
# Vertices are rounded to 32 bits, so a gap that is just kept may measure a hair less.
_ROUNDING = 0.99


@dataclass
class Membranes:
    """Certified meshes that do not touch. With no `names` there is one, which is grouped by neurite type.

    `facts` are the report's keys that say how they were made.
    """

    meshes: list[Mesh]
    names: list[str] | None = None
    facts: dict[str, Any] = field(default_factory=dict)


def tracing_bodies(tracing: Morphology, recipe: Recipe, options: VolumeOptions) -> Steps[Membranes]:
    yield Progress("repairing", 0.0)
    skeleton = recipe.cleaned(tracing)
    predicted_for_skeletons(tracing.source, [skeleton], recipe.cost(skeleton).faces, options)  # Refuses too many.
    mesh = yield from skeleton_mesh_steps(skeleton, recipe)
    _require_certified(tracing.source, mesh.report)
    return Membranes([mesh], None, recipe.about() | {"repairs": mesh.report["repairs"]})


def surface_bodies(source: str, surface: Mesh) -> Steps[Membranes]:
    """The surface is certified afresh, whatever its own report says."""
    surface = surface.validated(source)
    surface.report, _ = yield from faults_steps(surface, source)
    _require_certified(source, surface.report)
    used = np.zeros(len(surface.vertices), bool)
    used[surface.faces] = True
    repairs = []
    if spare := int((~used).sum()):
        surface.faces = (np.cumsum(used) - 1).astype(np.int32)[surface.faces]
        for name in ("vertices", *PER_VERTEX):
            if (values := getattr(surface, name)) is not None:
                setattr(surface, name, values[used])
        message = f"left out {counted(spare, 'vertex', 'vertices')} that no face uses"
        repairs.append(Repair("unused_vertices", spare, message).as_json())
    return Membranes([surface], None, {"repairs": repairs})


def forest_bodies(source: str, forest: ForestMeshes, fresh: bool) -> Steps[Membranes]:
    """Unless the forest is `fresh` from its builder, its meshes may have been changed, and are certified again."""
    names = [name for name in forest.meshes if name not in forest.overlays]
    if not names:
        raise InputError(source, "there is no object to fill")
    meshes = [forest.meshes[name] for name in names]
    for row, name in enumerate(names):
        if not fresh:
            steps = surface_bodies(f"{source}: {name}", meshes[row])
            (meshes[row],) = (yield from within(steps, row / len(names) / 2, (row + 1) / len(names) / 2)).meshes
        _require_certified(f"{source}: {name}", meshes[row].report)
    if not (fresh and forest.certified) and (
        contact := (yield from within(closest_approach_steps(domain_of(meshes), 0), 0.5, 1))
    ):
        raise InputError(source, f"{_pair(names, contact)} touch; give a wider --gap", _place(contact))
    facts = {key: forest.report[key] for key in ("options", "gap", "repairs") if key in forest.report}
    left_out = [f"{name} is an overlay, which lies across other objects" for name in forest.overlays]
    left_out += [f"{name} has no mesh" for name in forest.report.get("invalid", ()) if name not in forest.meshes]
    return Membranes(meshes, names, facts | {"left_out": left_out})


def circuit_bodies(circuit: Circuit, recipe: Recipe, gap: float | None, options: VolumeOptions) -> Steps[Membranes]:
    """Each cell is meshed where it stands, once the cells have been parted to `gap`."""
    if recipe.building.center:
        raise OptionError("center does not apply to a circuit, whose file places its cells")
    names, placed, in_place = [cell.name for cell in circuit.cells], [], _unscaled(recipe)
    faces = 0
    for row, cell in enumerate(circuit.cells):
        yield Progress("placing the cells", 0.05 * row / len(circuit))
        placed.append(_placed(cell, recipe))
        faces += in_place.cost(placed[-1]).faces
        predicted_for_skeletons(circuit.source, placed[-1:], faces, options)
    predicted_for_skeletons(circuit.source, placed, faces, options)
    gap = gap or min(float(np.median(skeleton.radii)) for skeleton in placed) / 2
    for widening in _WIDENINGS:
        skeletons = yield from within(_parted(circuit.source, placed, gap * widening, in_place), 0.05, 0.2)
        meshes = []
        for row, (name, skeleton) in enumerate(zip(names, skeletons, strict=True)):
            span = (0.2 + 0.7 * done / len(names) for done in (row, row + 1))
            meshes.append((yield from within(skeleton_mesh_steps(skeleton, in_place), *span)))
            meshes[-1].report |= recipe.about() | {"source": circuit.cells[row].morphology.source}
            _require_certified(f"{circuit.source}: {name}", meshes[-1].report)
        closest = yield from within(closest_approach_steps(domain_of(meshes), gap * _ROUNDING), 0.9, 1)
        if closest is None:
            repairs = [
                repair | {"cell": name, "message": f"{name}: {repair['message']}"}
                for name, mesh in zip(names, meshes, strict=True)
                for repair in mesh.report["repairs"]
            ]
            facts = {"gap": gap, "repairs": repairs, "left_out": circuit.problems}
            return Membranes(meshes, names, recipe.about() | facts)
    assert closest
    how = f"come within {closest.distance:.3g}" if closest.distance else "touch"
    cause = f"the cells {_pair(names, closest)} {how}, and cannot be parted to a gap of {gap:.3g}"
    raise InputError(circuit.source, cause, _place(closest))


def _parted(source: str, placed: list[Skeleton], gap: float, recipe: Recipe) -> Steps[list[Skeleton]]:
    if len(placed) == 1:
        return placed
    try:
        return (yield from part_cells(placed, gap, recipe.building))
    except InputError as error:
        raise InputError(source, str(error)) from None


def _unscaled(recipe: Recipe) -> Recipe:
    return replace(recipe, building=replace(recipe.building, scale=(1.0, 1.0, 1.0)))


def _placed(cell: PlacedCell, recipe: Recipe) -> Skeleton:
    """The cell's skeleton in the circuit's coordinates. Errors and reports know it by the cell's name."""
    matrix = placement_of(cell, recipe.cleaned(cell.morphology))
    tracing = scaled(select(cell.morphology, recipe.selection, recipe.building), recipe.building.scale)
    tracing = moved(tracing, lambda points: points @ matrix[:3, :3].T + matrix[:3, 3])
    return clean(replace(tracing, source=cell.name), _unscaled(recipe).building)


def _require_certified(source: str, report: dict[str, Any]) -> None:
    if report["certified"]:
        return
    kinds = [kind for kind, count in report["faults"].items() if count]
    if not kinds:
        raise InputError(source, "the surface has no faces")
    faults = ", ".join(f"{kind.replace('_', ' ')}: {report['faults'][kind]:,}" for kind in kinds)
    place = point_text(report["fault_places"][kinds[0]][0]["at"])
    raise InputError(source, f"the surface is not certified, so it cannot be filled ({faults})", f"at {place}")


def _pair(names: list[str], approach: Approach) -> str:
    return " and ".join(names[row] for row in approach.bodies)


def _place(approach: Approach) -> str:
    return f"at {point_text(approach.place)}"
