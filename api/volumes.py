"""Fill cells, and the space between them, with labelled tetrahedra."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..core.circuits import Circuit
from ..core.contours.forest import ForestMeshes
from ..core.contours.model import Series
from ..core.contours.options import ForestOptions
from ..core.errors import OptionError
from ..core.formats.objects import adopted
from ..core.formats.volumes.files import FORMATS as VOLUME_FORMATS
from ..core.formats.volumes.files import MSH_VERSIONS, table_paths, tables_beside, volume_format, write_volume_steps
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.morphology.skeleton import Skeleton
from ..core.progress import Progress, Steps, run, within
from ..core.sculpt.options import SculptOptions
from ..core.volume.build import Membranes, build
from ..core.volume.meshers import installed_meshers
from ..core.volume.model import LabelledMesh
from ..core.volume.options import TissueOptions, VolumeOptions
from ..core.volume.reticulum import require_cytosol
from ..core.volume.sizing import memory_bytes, predicted_count, predicted_for_skeletons
from . import organelles
from .bodies import (
    NamedSurface,
    building_of,
    circuit_bodies,
    forest_bodies,
    is_surface_file,
    predicted_faces,
    read_surface,
    surface_bodies,
    tracing_bodies,
)
from .builders import BUILDERS
from .forests import forest_from, is_forest_source, load_series, mesh_forest_steps
from .keywords import VolumeKeywords
from .recipes import STAGES, Recipe
from .signatures import takes_options
from .tracings import load

__all__ = [
    "MSH_VERSIONS",
    "VOLUME_FORMATS",
    "NamedSurface",
    "Volume",
    "is_forest_source",
    "is_surface_file",
    "table_paths",
    "tables_beside",
    "volume",
    "volume_format",
    "volume_steps",
    "write_volume_steps",
]

Cells = Morphology | NamedSurface | Circuit | Series | ForestMeshes


class Volume(LabelledMesh):
    """Tetrahedra, and the triangles on their membranes and walls, in named groups.

    `nodes` are float64 and begin with the certified surfaces' vertices. `tetrahedra` and `triangles` are rows of
    nodes, and `tags` and `triangle_tags` give each one's group. `groups` has each group's `tag` and `dimension` by its
    name. `inner` is the tetrahedron behind each triangle. `sample` is the id of each tetrahedron's traced sample and
    `distance` its path distance from the soma. `section` is its index in NEURON's `all` list, and `position` its place
    along that, from 0 to 1. All four are -1 outside the cells, and None if there is no tracing. With spines, `spine` is
    its spine's number, or 0. With `nseg` or `segment_length`, `segment_table` has a column for each of the measures
    of NEURON's segments.

    Example:
        >>> cell = dendromesh.volume("cell.swc")
        >>> cell.tetrahedra[cell.tags == cell.groups["soma"].tag].shape[1]
        4
    """

    def __repr__(self) -> str:
        return f"<Volume of {len(self.tetrahedra):,} tetrahedra, {'' if self.certified else 'not '}certified>"

    @property
    def certified(self) -> bool:
        return bool(self.report.get("certified"))

    def save(self, path: str | PathLike[str], msh_version: str = "2.2") -> None:
        """Write the volume, whole or not at all, and its tables beside it.

        Args:
            path: The file. Its extension names the format: .msh, .xdmf, .vtu or .inp.
            msh_version: For .msh, the version of Gmsh's format: "2.2" or "4.1".

        Returns:
            Nothing.

        Example:
            >>> dendromesh.volume("cell.swc").save("cell.xdmf")
        """
        run(write_volume_steps(self, path, msh_version))


@takes_options(
    VolumeOptions,
    TissueOptions,
    ForestOptions,
    *STAGES.values(),
    **{method: builder.options for method, builder in BUILDERS.items()},
)
def volume(
    cells: Any,
    method: str = "sculpt",
    *,
    bodies: Any = None,
    progress: Callable[[Progress], object] | None = None,
    **options: Unpack[VolumeKeywords],
) -> Volume:
    """Fill cells with labelled tetrahedra, within their certified surfaces.

    Args:
        cells: A `Morphology`, `Circuit`, `Series`, `Forest` or closed `Mesh`; or the path of a tracing, a series, a
            saved forest or a closed surface. An object of navis, MorphIO or trimesh will do too.
        method: The builder of a tracing's surface, or of a circuit's.
        bodies: Organelles: a tracing, a closed mesh or the path of one; a list of those; or a dict of them by name.
        progress: Called now and then with a (stage, fraction) pair.
        **options: The command line's flags, with underscores. A tracing or a circuit also takes those of `mesh`, and a
            series those of `mesh_forest`.

    Returns:
        A `Volume`. One that fails its certificate is returned too: look at `certified` and `report`.

    Raises:
        DendromeshError: For bad input or options, a surface that is not certified, cells that cannot be parted, too
            many tetrahedra, or a mesher that is missing, crashes or hangs.

    Example:
        >>> tissue = dendromesh.volume("cell.swc", segments=6, box=5)
        >>> tissue.certified, tissue.groups["extracellular"].tag
        (True, 1)
    """
    return run(volume_steps(cells, method, bodies=bodies, **options), progress)


def volume_steps(cells: Any, method: str = "sculpt", *, bodies: Any = None, **options: Any) -> Steps[Volume]:
    """`volume` as a job that can be stepped and cancelled."""
    settings, others = _shared(options)
    installed_meshers(settings.mesher)
    yield Progress("reading", 0.0)
    source = fspath(cells) if isinstance(cells, str | PathLike) else ""
    cells = read_cells(cells) if isinstance(cells, str | PathLike) else _as_cells(adopted(cells))
    source, sources = source or _source_of(cells), organelles.listed(bodies)
    building = _check_contents(source, cells, method, others, settings, bool(sources))
    unit = (
        cells.unit
        if isinstance(cells, Morphology)
        else cells.mesh.report.get("unit")
        if isinstance(cells, NamedSurface)
        else None
    )
    inner = yield from within(organelles.given_steps(sources, building, unit), 0, 0.1 * bool(sources))
    found, skeleton = yield from within(
        _bodies_steps(source, cells, method, others, settings), 0.1 * bool(sources), 0.3
    )
    if settings.er:
        building = building_of(cells.mesh) if isinstance(cells, NamedSurface) else building
        tube = yield from within(organelles.reticulum_steps(found.meshes[0], skeleton, building, settings), 0.3, 0.38)
        inner = replace(inner, meshes=[tube, *inner.meshes], names=[organelles.ER, *inner.names], reticulum=0)
    if inner.meshes:
        found = yield from within(organelles.with_organelles(source, found, inner, bool(settings.box)), 0.38, 0.4)
    if settings.tabulates and not found.wholes:
        raise OptionError(f"NEURON's segments need the whole tracing, and {source} brings none")
    return Volume(**vars((yield from within(build(source, found, settings), 0.4, 1))))


def read_cells(path: str | PathLike[str]) -> Cells:
    """What a file or folder holds, as its name tells."""
    if is_surface_file(path):
        return read_surface(path)
    if not is_forest_source(path):
        return load(path)
    return forest_from(path) if (Path(path) / "report.json").is_file() else load_series(path)


def predicted_memory(source: str, cell: Morphology | NamedSurface, method: str = "sculpt", **options: Any) -> int:
    """The peak bytes that `volume` would take, with its mesher's, found in a small part of its time."""
    settings, others = _shared({name: value for name, value in options.items() if name != "bodies"})
    if isinstance(cell, NamedSurface):
        faces = len(cell.mesh.faces)
        box = settings.box if faces else None
        room = float((np.ptp(cell.mesh.vertices, axis=0) + 2 * box).prod()) if box else 0
        return memory_bytes(faces, predicted_count(source, faces, room, bool(box), settings.max_volume))
    recipe = Recipe.of(method, others)
    faces = predicted_faces(skeleton := recipe.cleaned(cell), recipe, settings)
    return memory_bytes(faces, predicted_for_skeletons(source, [skeleton], faces, settings))


def _shared(options: dict[str, Any]) -> tuple[VolumeOptions, dict[str, Any]]:
    """The volume's own options, and those that are for its surfaces."""
    own = VolumeOptions.declared()
    settings = VolumeOptions.of({name: value for name, value in options.items() if name in own})
    return settings, {name: value for name, value in options.items() if name not in own}


def _as_cells(cells: Any) -> Cells:
    if isinstance(cells, Mesh):
        return NamedSurface(str(cells.report.get("source", "the mesh")), cells)
    if not isinstance(cells, Cells):
        raise OptionError(f"cells must be a tracing, a circuit, a series or a mesh, not {type(cells).__name__}")
    return cells


def _source_of(cells: Cells) -> str:
    return str(cells.report.get("source", "the mesh")) if isinstance(cells, ForestMeshes) else cells.source


def _check_contents(
    source: str, cells: Cells, method: str, options: dict[str, Any], settings: VolumeOptions, has_bodies: bool
) -> SculptOptions:
    """Refuse what cannot be put into these cells, before any meshing. Gives the scale and segments for what can."""
    if isinstance(cells, Morphology | Circuit):
        recipe = Recipe.of(method, {name: value for name, value in options.items() if name != "gap"})
        if has_bodies and recipe.building.center:
            raise OptionError("center would move the cell away from its bodies")
        building = SculptOptions(scale=recipe.building.scale, segments=recipe.segments)
    else:
        recipe, building = None, SculptOptions()
    if not settings.er:
        return building
    if isinstance(cells, Morphology) and recipe:
        require_cytosol(settings.er, building.segments)
        has_spines = recipe.spines.spines is not None
    elif isinstance(cells, NamedSurface) and cells.mesh.morphology is not None:
        has_spines = cells.mesh.spine is not None
    else:
        raise OptionError(
            f"er follows the cable of one tracing, and {source} is none; give the reticulum as one of the bodies"
        )
    if settings.spine_er and not has_spines:
        raise OptionError("spine_er takes the reticulum into spines, so it needs spines")
    return building


def _bodies_steps(
    source: str, cells: Cells, method: str, options: dict[str, Any], settings: VolumeOptions
) -> Steps[tuple[Membranes, Skeleton | None]]:
    """The cells' surfaces, and for one tracing the skeleton that was followed."""
    if options.get("print_size") or options.get("wall"):
        raise OptionError("print_size and wall are for a print, not for a volume")
    if isinstance(cells, Circuit):
        gap = TissueOptions(gap=options.pop("gap", None)).gap
        return (yield from circuit_bodies(cells, Recipe.of(method, options), gap, settings)), None
    if isinstance(cells, Morphology):
        if options.pop("gap", None) is not None:
            raise OptionError("gap is for the cells of a circuit or a series")
        return (yield from tracing_bodies(cells, Recipe.of(method, options), settings))
    if method != "sculpt":
        raise OptionError("method is for a tracing or a circuit")
    if isinstance(cells, Series):
        forest = yield from within(mesh_forest_steps(cells, **options), 0, 0.98)
        return (yield from within(forest_bodies(source, forest, True), 0.98, 1)), None
    if options:
        raise OptionError(f"{next(iter(options))} does not apply to {source}, which is meshed already")
    if isinstance(cells, NamedSurface):
        return (yield from surface_bodies(cells)), None
    return (yield from forest_bodies(source, cells, False)), None
