"""What lies inside a cell that is to be filled: a generated reticulum, and the user's own bodies."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from ..core.errors import InputError, OptionError
from ..core.formats.objects import adopted
from ..core.mesh.model import PER_VERTEX, Mesh
from ..core.morphology.clean import clean
from ..core.morphology.model import Morphology
from ..core.morphology.skeleton import Skeleton
from ..core.names import tracing_name
from ..core.progress import Progress, Steps, within
from ..core.responsive import responsive
from ..core.sculpt.options import SculptOptions
from ..core.units import MICROMETRES, symbol
from ..core.volume.build import Membranes
from ..core.volume.domain import domain_of
from ..core.volume.gaps import closest_approach_steps
from ..core.volume.options import VolumeOptions
from ..core.volume.reticulum import require_cytosol, reticulum_segments, reticulum_tracing
from ..core.words import point_text
from . import bodies
from .pipeline import skeleton_mesh_steps
from .recipes import Recipe
from .tracings import load

ER = "er"


def listed(sources: Any) -> list[tuple[str | None, Any]]:
    """The keyword `bodies` as pairs of a name, where one is given, and a path or an object."""
    if isinstance(sources, Mapping):
        return [(str(name), adopted(source)) for name, source in sources.items()]
    one = adopted(sources)
    many = isinstance(one, Iterable) and not isinstance(one, str | bytes)
    return [(None, adopted(source)) for source in (one if many else [] if one is None else [one])]


def given_steps(sources: list[tuple[str | None, Any]], building: SculptOptions, unit: str | None) -> Steps[Membranes]:
    """The bodies, scaled as the cell is from its `unit`. A tracing is sculpted just where it lies."""
    found = Membranes([], [], {"repairs": []})
    for row, (name, source) in enumerate(sources):
        steps = _one_source(source, building, unit)
        label, own = yield from within(steps, row / len(sources), (row + 1) / len(sources))
        name = name or tracing_name(label)
        for mesh, part in zip(own.meshes, own.names, strict=True):
            found.meshes.append(_untraced(mesh))
            found.names.append(f"{name}_{part}" if part and None in own.names else part or name)
        found.facts["repairs"] += bodies.named_repairs(name, own.facts["repairs"])
    return found


def _one_source(source: Any, building: SculptOptions, unit: str | None) -> Steps[tuple[str, Membranes]]:
    yield Progress("reading", 0.0)
    if isinstance(source, str | PathLike):
        source = bodies.read_surface(source) if bodies.is_surface_file(source) else load(source)
    if isinstance(source, Mesh):
        source = bodies.NamedSurface(str(source.report.get("source", "body")), source)
    if not isinstance(source, Morphology | bodies.NamedSurface):
        raise OptionError(f"bodies must be tracings, meshes or their paths, not {type(source).__name__}")
    own = source.unit if isinstance(source, Morphology) else source.mesh.report.get("unit")
    if own and unit and own != unit:
        factor = MICROMETRES[own] / MICROMETRES[unit]
        cause = f"it is in {symbol(own)} and the cell in {symbol(unit)}; multiply it by {factor:g}"
        raise InputError(source.source, cause)
    if isinstance(source, Morphology):
        recipe = Recipe.of("sculpt", {"scale": building.scale, "segments": building.segments, "contacts": "fuse"})
        mesh = yield from skeleton_mesh_steps(recipe.cleaned(source), recipe)
        bodies.require_certified(source.source, mesh.report)
        return source.source, Membranes([mesh], [None], {"repairs": mesh.report["repairs"]})
    mesh = source.mesh.validated(source.source)
    if building.scale != (1, 1, 1):
        mesh.vertices = mesh.vertices * np.array(building.scale)
    return source.source, (yield from bodies.surface_bodies(source._replace(mesh=mesh)))


def reticulum_steps(
    cell: Mesh, skeleton: Skeleton | None, building: SculptOptions, options: VolumeOptions
) -> Steps[Mesh]:
    """`skeleton` is the one that the cell follows. With none, it is found again from the cell's own tracing."""
    from ..core.sculpt.fields import as_sculpted

    assert options.er and cell.morphology
    require_cytosol(options.er, building.segments)
    if skeleton is None:
        as_built = SculptOptions(contacts=building.contacts, max_move=building.max_move, field=building.field)
        skeleton = yield from within(responsive(as_sculpted(clean(cell.morphology, as_built), as_built)), 0, 0.1)
    tracing = reticulum_tracing(skeleton, cell, options.er, options.spine_er)
    recipe = Recipe.of("sculpt", {"segments": reticulum_segments(options.er, building.segments), "contacts": "fuse"})
    mesh = yield from within(skeleton_mesh_steps(recipe.cleaned(tracing), recipe), 0.1, 1)
    bodies.require_certified(tracing.source, mesh.report)
    # How a smooth thin tube differs from the one that we made up for it is no fault to warn of.
    del mesh.report["fidelity"]
    return _untraced(mesh)


def _untraced(body: Mesh) -> Mesh:
    """An organelle takes its places from the cell that it lies in."""
    vars(body).update(dict.fromkeys(PER_VERTEX), morphology=None)
    return body


def with_organelles(source: str, cells: Membranes, inner: Membranes, boxed: bool) -> Steps[Membranes]:
    """All as one. Nothing may touch, and unless the space round the cells is filled, no body may lie out there."""
    meshes, names, count = cells.meshes + inner.meshes, cells.names + inner.names, len(cells.meshes)
    if names[0] is None and meshes[0].neurite_type is None:
        names[0] = tracing_name(source)
    domain, reticulum = domain_of(meshes), None if inner.reticulum is None else count + inner.reticulum
    if contact := (yield from closest_approach_steps(domain, 0)):
        one, other = (names[row] or "the cell" for row in contact.bodies)
        remedy = "; lower --er" if reticulum in contact.bodies else ""
        raise InputError(source, f"{other} crosses the membrane of {one}{remedy}", f"at {point_text(contact.place)}")
    for shell in np.flatnonzero((domain.owner >= count) & (domain.around < 0) & (not boxed))[:1]:
        place = point_text(domain.vertices[domain.faces[(domain.shell == shell).argmax(), 0]])
        cause = f"{names[domain.owner[shell]]} lies outside the cell; check its unit, or give --box"
        raise InputError(source, cause, f"at {place}")
    facts = cells.facts | {"repairs": [*cells.facts.get("repairs", ()), *inner.facts["repairs"]]}
    return replace(cells, meshes=meshes, names=names, facts=facts, reticulum=reticulum)
