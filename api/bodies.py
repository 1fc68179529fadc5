"""The certified surfaces that a volume fills, from each kind of input."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike, fspath
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import groups, transformed
from ..core.circuits import Circuit, PlacedCell, placement_of
from ..core.contours.forest import ForestMeshes
from ..core.errors import InputError, OptionError
from ..core.finish.report import mesh_report
from ..core.formats.meshes.files import read_objects
from ..core.mesh.certificate import certify_steps
from ..core.mesh.model import Mesh
from ..core.morphology.clean import clean
from ..core.morphology.model import Morphology, Repair, moved, scaled
from ..core.morphology.part_cells import part_cells
from ..core.morphology.selection import SelectOptions, select
from ..core.morphology.skeleton import Skeleton
from ..core.options import TracingOptions
from ..core.progress import Progress, Steps, within
from ..core.responsive import responsive
from ..core.sculpt.options import SculptOptions
from ..core.volume.build import Membranes
from ..core.volume.compartments import Objects, compartments, with_faces
from ..core.volume.domain import domain_of
from ..core.volume.gaps import Approach, closest_approach_steps
from ..core.volume.options import VolumeOptions
from ..core.volume.places import WholeCell
from ..core.volume.reticulum import reticulum_faces
from ..core.volume.segment_table import counted_segments
from ..core.volume.sizing import predicted_for_skeletons
from ..core.words import counted, point_text
from .pipeline import reporting_steps, skeleton_mesh_steps, spiny_steps
from .recipes import Recipe

# Fillets and a builder's own moves can narrow a gap that the skeletons keep. Parting is then redone, this much wider.
_WIDENINGS = (1.0, 1.5, 2.5)
# Vertices are rounded to 32 bits, so a gap that is just kept may measure a hair less.
_ROUNDING = 0.99


SURFACE_EXTENSIONS = (".ply", ".obj", ".stl", ".off")


class NamedSurface(NamedTuple):
    """A surface, with the `objects` that its file names. A cell's may bring its whole `tracing`."""

    source: str
    mesh: Mesh
    objects: Objects | None = None
    tracing: Morphology | None = None


def is_surface_file(path: str | PathLike[str]) -> bool:
    return fspath(path).lower().removesuffix(".gz").endswith(SURFACE_EXTENSIONS)


def read_surface(path: str | PathLike[str]) -> NamedSurface:
    mesh, names, of_face = read_objects(path)
    return NamedSurface(fspath(path), mesh, Objects(names, of_face) if names else None)


def tracing_bodies(tracing: Morphology, recipe: Recipe, options: VolumeOptions) -> Steps[tuple[Membranes, Skeleton]]:
    """The cell, and the skeleton that it follows."""
    yield Progress("repairing", 0.0)
    skeleton = recipe.cleaned(tracing)
    whole = whole_cell(tracing, recipe.selection, recipe.building, skeleton.traced)
    predicted_for_skeletons(tracing.source, [skeleton], predicted_faces(skeleton, recipe, options), options)
    if options.tabulates:
        counted_segments(whole, options)  # Refuses too many, as the line above does.
    built = yield from within(spiny_steps(skeleton, recipe), 0, 0.85)
    mesh = yield from within(reporting_steps(built, skeleton, recipe), 0.85, 1)
    require_certified(tracing.source, mesh.report)
    facts = recipe.about() | {"repairs": mesh.report["repairs"], "unit": mesh.report["unit"]}
    return Membranes([mesh], [None], facts, {0: whole}), built.skeleton


def predicted_faces(skeleton: Skeleton, recipe: Recipe, options: VolumeOptions) -> int:
    """Those of the cell and of any reticulum."""
    faces = recipe.cost(skeleton).faces
    return faces + reticulum_faces(skeleton, options.er, recipe.segments) if options.er else faces


def whole_cell(
    tracing: Morphology, selection: SelectOptions, building: TracingOptions, meshed: Morphology
) -> WholeCell:
    cell = select(tracing, SelectOptions(cell=selection.cell))
    part, whole = select(cell, replace(selection, cell=None), building), scaled(cell, building.scale)
    return WholeCell(whole, whole if part is cell else scaled(part, building.scale), meshed)


def surface_bodies(named: NamedSurface) -> Steps[Membranes]:
    """The surface is certified afresh, whatever its own report says. Each object, and each nested piece, is a body."""
    source, told = named.source, named.mesh.report
    surface = named.mesh.validated(source)
    repairs = [repair for repair in told.get("repairs", ()) if repair["kind"] == "units_converted"]
    if spare := len(surface.vertices) - len(np.unique(surface.faces)):
        message = f"left out {counted(spare, 'vertex', 'vertices')} that no face uses"
        surface, repairs = (
            with_faces(surface, np.arange(len(surface.faces))),
            [*repairs, Repair("unused_vertices", spare, message).as_json()],
        )
    certificate = yield from within(responsive(certify_steps(surface.vertices, surface.faces)), 0, 0.5)
    meshes, names = [surface], list[str | None]([None])
    if certificate.pieces > 1 and certificate.volume is not None:
        body, names = compartments(surface, certificate, named.objects)
        meshes = [with_faces(surface, rows) for rows in groups(body).values()]
        for pair in certificate.crossings[np.ptp(body[certificate.crossings], axis=1) > 0][:1]:
            place = point_text(surface.vertices[surface.faces[pair[0]]].mean(axis=0))
            raise InputError(source, f"{names[body[pair[0]]]} and {names[body[pair[1]]]} touch", f"at {place}")
    for name, mesh in zip(names, meshes, strict=True):
        own = (
            certificate
            if len(meshes) == 1
            else (yield from within(responsive(certify_steps(mesh.vertices, mesh.faces)), 0.5, 1))
        )
        mesh.report = mesh_report(mesh, own)
        require_certified(f"{source}: {name}" if name else source, mesh.report)
    return Membranes(meshes, names, {"repairs": repairs, "unit": told.get("unit")}, _wholes_of(named, meshes))


def _wholes_of(named: NamedSurface, meshes: list[Mesh]) -> dict[int, WholeCell]:
    """A part's own tracing cannot tell NEURON's sections, so without the whole one it has none."""
    told, meshed = named.mesh.report, meshes[0].morphology
    if meshed is None or meshes[0].segment is None:
        return {}
    if named.tracing is None:
        whole = None if told.get("selection") or len(meshed.cuts) else WholeCell(meshed, meshed, meshed)
    else:
        whole = whole_cell(named.tracing, SelectOptions.of(told.get("selection", {})), building_of(named.mesh), meshed)
    return dict.fromkeys(range(len(meshes)), whole) if whole and np.array_equal(whole.part.ids, meshed.ids) else {}


def building_of(mesh: Mesh) -> SculptOptions:
    """The options that a mesh's report says it was built with, as far as sculpting has them."""
    kind = SculptOptions if mesh.report.get("method") == "sculpt" else TracingOptions
    return SculptOptions.of(
        {name: value for name, value in mesh.report.get("options", {}).items() if name in kind.declared()}
    )


def named_repairs(name: str, repairs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [repair | {"cell": name, "message": f"{name}: {repair['message']}"} for repair in repairs]


def forest_bodies(source: str, forest: ForestMeshes, fresh: bool) -> Steps[Membranes]:
    """Unless the forest is `fresh` from its builder, its meshes may have been changed, and are certified again."""
    names = [name for name in forest.meshes if name not in forest.overlays]
    if not names:
        raise InputError(source, "there is no object to fill")
    found = Membranes([], [])
    for row, name in enumerate(names):
        own = Membranes([forest.meshes[name]], [None])
        if not fresh:
            steps = surface_bodies(NamedSurface(f"{source}: {name}", forest.meshes[name]))
            own = yield from within(steps, row / len(names) / 2, (row + 1) / len(names) / 2)
        require_certified(f"{source}: {name}", own.meshes[0].report)
        found.wholes |= {len(found.meshes) + body: whole for body, whole in own.wholes.items()}
        found.meshes += own.meshes
        found.names += [f"{name}_{part}" if part else name for part in own.names]
    if not (fresh and forest.certified) and (
        contact := (yield from within(closest_approach_steps(domain_of(found.meshes), 0), 0.5, 1))
    ):
        raise InputError(source, f"{_pair(found.names, contact)} touch; give a wider --gap", _place(contact))
    facts = {key: forest.report[key] for key in ("options", "gap", "repairs") if key in forest.report}
    left_out = [f"{name} is an overlay, which lies across other objects" for name in forest.overlays]
    left_out += [f"{name} has no mesh" for name in forest.report.get("invalid", ()) if name not in forest.meshes]
    return replace(found, facts=facts | {"left_out": left_out})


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
            require_certified(f"{circuit.source}: {name}", meshes[-1].report)
        closest = yield from within(closest_approach_steps(domain_of(meshes), gap * _ROUNDING), 0.9, 1)
        if closest is None:
            named = zip(names, meshes, strict=True)
            repairs = [repair for name, mesh in named for repair in named_repairs(name, mesh.report["repairs"])]
            wholes = {
                row: whole_cell(cell.morphology, recipe.selection, recipe.building, placed[row].traced)
                for row, cell in enumerate(circuit.cells)
            }
            facts = {"gap": gap, "repairs": repairs, "left_out": circuit.problems}
            return Membranes(meshes, [*names], recipe.about() | facts, wholes)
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
    tracing = moved(tracing, lambda points: transformed(matrix, points))
    return clean(replace(tracing, source=cell.name), _unscaled(recipe).building)


def require_certified(source: str, report: dict[str, Any]) -> None:
    if report["certified"]:
        return
    kinds = [kind for kind, count in report["faults"].items() if count]
    if not kinds:
        raise InputError(source, "the surface has no faces")
    faults = ", ".join(f"{kind.replace('_', ' ')}: {report['faults'][kind]:,}" for kind in kinds)
    place = point_text(report["fault_places"][kinds[0]][0]["at"])
    raise InputError(source, f"the surface is not certified, so it cannot be filled ({faults})", f"at {place}")


def _pair(names: Sequence[str | None], approach: Approach) -> str:
    return " and ".join(str(names[row]) for row in approach.bodies)


def _place(approach: Approach) -> str:
    return f"at {point_text(approach.place)}"
