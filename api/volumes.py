"""Fill cells, and the space between them, with labelled tetrahedra."""

from collections.abc import Callable
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from ..core.circuits import Circuit
from ..core.contours.forest import ForestMeshes
from ..core.contours.model import Series
from ..core.contours.options import ForestOptions
from ..core.errors import OptionError
from ..core.formats.meshes.files import read_mesh
from ..core.formats.volumes.files import FORMATS as VOLUME_FORMATS
from ..core.formats.volumes.files import MSH_VERSIONS, volume_format, write_volume_steps
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.progress import Progress, Steps, run, within
from ..core.volume.build import build
from ..core.volume.meshers import meshers_to_try
from ..core.volume.model import LabelledMesh
from ..core.volume.options import TissueOptions, VolumeOptions
from ..core.volume.sizing import memory_bytes, predicted_count, predicted_for_skeletons
from . import bodies
from .builders import BUILDERS
from .forests import forest_from, is_forest_source, load_series, mesh_forest_steps
from .keywords import VolumeKeywords
from .recipes import STAGES, Recipe
from .signatures import takes_options
from .tracings import load

__all__ = [
    "MSH_VERSIONS",
    "VOLUME_FORMATS",
    "Volume",
    "is_forest_source",
    "volume",
    "volume_format",
    "volume_steps",
    "write_volume_steps",
]

SURFACE_EXTENSIONS = (".ply", ".obj", ".stl", ".off")
Cells = Morphology | Mesh | Circuit | Series | ForestMeshes


class Volume(LabelledMesh):
    """Tetrahedra, and the triangles on their membranes and walls, in named groups.

    `nodes` are float64 and begin with the certified surfaces' vertices. `tetrahedra` and `triangles` are rows of
    nodes, and `tags` and `triangle_tags` give each one's group. `groups` has each group's `tag` and `dimension` by its
    name. `inner` is the tetrahedron behind each triangle. `sample` is the id of each tetrahedron's traced sample and
    `distance` its path distance from the soma: -1 outside the cells, and None if there is no tracing.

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
        """Write the volume, whole or not at all.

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
    cells: Cells | str | PathLike[str],
    method: str = "sculpt",
    *,
    progress: Callable[[Progress], object] | None = None,
    **options: Unpack[VolumeKeywords],
) -> Volume:
    """Fill cells with labelled tetrahedra, leaving their certified surfaces unchanged.

    Args:
        cells: A `Morphology`, `Circuit`, `Series`, `Forest` or closed `Mesh`; or the path of a tracing, a series, a
            saved forest or a closed surface.
        method: The builder of a tracing's surface, or of a circuit's.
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
    return run(volume_steps(cells, method, **options), progress)


def volume_steps(cells: Cells | str | PathLike[str], method: str = "sculpt", **options: Any) -> Steps[Volume]:
    """`volume` as a job that can be stepped and cancelled."""
    settings, others = _shared(options)
    meshers_to_try(settings.mesher)
    yield Progress("reading", 0.0)
    source = fspath(cells) if isinstance(cells, str | PathLike) else ""
    cells = read_cells(cells) if isinstance(cells, str | PathLike) else cells
    source = source or _source_of(cells)
    found = yield from within(_bodies_steps(source, cells, method, others, settings), 0, 0.4)
    mesh = yield from within(build(source, found.meshes, found.names, settings), 0.4, 1)
    surfaces = [{"name": name} | body.report for name, body in zip(found.names or ["cell"], found.meshes, strict=True)]
    mesh.report |= {"source": source, "repairs": [], "left_out": []} | found.facts
    mesh.report |= {"options": mesh.report.get("options", {}) | settings.as_json(), "surfaces": surfaces}
    return Volume(**vars(mesh))


def read_cells(path: str | PathLike[str]) -> Cells:
    """What a file or folder holds, as its name tells."""
    if is_surface_file(path):
        return read_mesh(path)
    if not is_forest_source(path):
        return load(path)
    return forest_from(path) if (Path(path) / "report.json").is_file() else load_series(path)


def is_surface_file(path: str | PathLike[str]) -> bool:
    return fspath(path).lower().removesuffix(".gz").endswith(SURFACE_EXTENSIONS)


def predicted_memory(source: str, cell: Morphology | Mesh, method: str = "sculpt", **options: Any) -> int:
    """The peak bytes that `volume` would take, with its mesher's, found in a small part of its time."""
    settings, others = _shared(options)
    if isinstance(cell, Mesh):
        box = settings.box if len(cell.faces) else None
        room = float((np.ptp(cell.vertices, axis=0) + 2 * box).prod()) if box else 0
        faces = len(cell.faces)
        return memory_bytes(faces, predicted_count(source, faces, room, bool(box), settings.max_volume))
    recipe = Recipe.of(method, others)
    faces = recipe.cost(skeleton := recipe.cleaned(cell)).faces
    return memory_bytes(faces, predicted_for_skeletons(source, [skeleton], faces, settings))


def _shared(options: dict[str, Any]) -> tuple[VolumeOptions, dict[str, Any]]:
    """The volume's own options, and those that are for its surfaces."""
    own = VolumeOptions.declared()
    settings = VolumeOptions.of({name: value for name, value in options.items() if name in own})
    return settings, {name: value for name, value in options.items() if name not in own}


def _source_of(cells: Cells) -> str:
    if isinstance(cells, Mesh | ForestMeshes):
        return str(cells.report.get("source", "the mesh"))
    if not isinstance(cells, Morphology | Circuit | Series):
        raise OptionError(f"cells must be a tracing, a circuit, a series or a mesh, not {type(cells).__name__}")
    return cells.source


def _bodies_steps(
    source: str, cells: Cells, method: str, options: dict[str, Any], settings: VolumeOptions
) -> Steps[bodies.Membranes]:
    if options.get("print_size") or options.get("wall"):
        raise OptionError("print_size and wall are for a print, not for a volume")
    if isinstance(cells, Circuit):
        gap = TissueOptions(gap=options.pop("gap", None)).gap
        return (yield from bodies.circuit_bodies(cells, Recipe.of(method, options), gap, settings))
    if isinstance(cells, Morphology):
        if options.pop("gap", None) is not None:
            raise OptionError("gap is for the cells of a circuit or a series")
        return (yield from bodies.tracing_bodies(cells, Recipe.of(method, options), settings))
    if method != "sculpt":
        raise OptionError("method is for a tracing or a circuit")
    if isinstance(cells, Series):
        forest = yield from within(mesh_forest_steps(cells, **options), 0, 0.98)
        return (yield from within(bodies.forest_bodies(source, forest, True), 0.98, 1))
    if options:
        raise OptionError(f"{next(iter(options))} does not apply to {source}, which is meshed already")
    if isinstance(cells, Mesh):
        return (yield from bodies.surface_bodies(source, cells))
    return (yield from bodies.forest_bodies(source, cells, False))
