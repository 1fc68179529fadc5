"""Make a mesh from a tracing, and certify a mesh from anywhere."""

from collections.abc import Callable
from os import PathLike
from typing import Any, Unpack

import numpy as np

from ..core.arrays import Array
from ..core.errors import OptionError
from ..core.finish.report import mesh_report
from ..core.mesh.certificate import certify_steps
from ..core.mesh.model import Mesh
from ..core.morphology.example import pyramidal_cell
from ..core.morphology.model import Morphology
from ..core.progress import Progress, Steps, run
from ..core.responsive import responsive
from .builders import BUILDERS, Cost
from .keywords import MeshKeywords
from .pipeline import cleaning_steps, skeleton_mesh_steps
from .recipes import STAGES, PresetOptions, Recipe
from .signatures import takes_options
from .tracings import Tracing, loaded


@takes_options(PresetOptions, *STAGES.values(), **{method: builder.options for method, builder in BUILDERS.items()})
def mesh(
    tracing: Tracing,
    method: str = "sculpt",
    *,
    progress: Callable[[Progress], object] | None = None,
    **options: Unpack[MeshKeywords],
) -> Mesh:
    """Mesh a tracing, and certify the result.

    Args:
        tracing: A `Morphology`, or the path of a tracing.
        method: The builder: "sculpt" to simulate or print, "skin" for quads to edit, or "tess" for light meshes.
        progress: Called now and then with a (stage, fraction) pair.
        **options: The command line's flags, with underscores.

    Returns:
        A `Mesh`. One that fails its certificate is returned too: look at `certified` and `report`.

    Raises:
        DendromeshError: For bad input, a bad option, or input past a limit.

    Example:
        >>> mesh = dendromesh.mesh("cell.swc", segments=8, types=["soma", "dendrite"])
        >>> mesh.certified
        True
    """
    return run(mesh_steps(loaded(tracing), method, **options), progress)


def mesh_steps(tracing: Morphology, method: str = "sculpt", **options: Any) -> Steps[Mesh]:
    """`mesh` as a job that can be stepped and cancelled."""
    recipe = Recipe.of(method, options)
    yield Progress("repairing", 0.0)
    if recipe.prints:
        from .printing import print_steps

        return (yield from print_steps(tracing, recipe))
    skeleton = yield from cleaning_steps(tracing, recipe)
    return (yield from skeleton_mesh_steps(skeleton, recipe))


def predict(tracing: Morphology, method: str = "sculpt", **options: Any) -> Cost:
    """The faces and the peak memory that `mesh` would take, found in a small part of its time."""
    recipe = Recipe.of(method, options)
    if recipe.prints:
        from .printing import print_cost

        return print_cost(tracing, recipe)
    return recipe.cost(recipe.cleaned(tracing))


def check(surface: Any) -> dict[str, Any]:
    """Certify a mesh from any tool.

    Args:
        surface: A `Mesh`, a trimesh mesh, a navis `MeshNeuron`, or the path of a PLY, OBJ, STL or OFF file.

    Returns:
        The report, with the verdicts `certified` and `watertight`, the `faults` and their places, and the measures.

    Example:
        >>> report = dendromesh.check("cell.ply")
        >>> report["certified"], report["faults"]["intersecting_pairs"]
        (True, 0)
    """
    return run(check_steps(surface))


def check_steps(surface: Any) -> Steps[dict[str, Any]]:
    if isinstance(surface, Mesh):
        return (yield from faults_steps(surface))[0]
    if isinstance(surface, str | PathLike):
        return (yield from responsive(_file_faults(surface)))[0] | {"source": str(surface)}
    from ..core.formats.objects import adopted

    if not isinstance(found := adopted(surface), Mesh):
        raise OptionError(f"a surface must be a path, a Mesh, or one of trimesh or navis, not {type(surface).__name__}")
    return (yield from faults_steps(found, found.report["source"]))[0] | found.report


def faults_steps(surface: Mesh, name: str = "the mesh") -> Steps[tuple[dict[str, Any], Array]]:
    """The mesh's report, and every face that has a part in a fault. Errors call the mesh `name`."""
    return responsive(_faults(surface, name))


def _file_faults(path: str | PathLike[str]) -> Steps[tuple[dict[str, Any], Array]]:
    from ..core.formats.meshes.files import read_mesh

    yield Progress("reading", 0.0)
    return (yield from _faults(read_mesh(path), str(path)))


def _faults(surface: Mesh, name: str) -> Steps[tuple[dict[str, Any], Array]]:
    surface = surface.validated(name)
    certificate = yield from certify_steps(surface.vertices, surface.faces)
    faulty = np.unique(np.concatenate([np.empty(0, np.int64), *certificate.faults.values()]))
    return mesh_report(surface, certificate), faulty


def example(seed: int = 0) -> Morphology:
    """Generate a pyramidal neuron.

    Args:
        seed: Each seed gives another cell.

    Returns:
        A `Morphology`, in micrometres.

    Example:
        >>> dendromesh.example(seed=3).save("pyramidal.swc")
    """
    return pyramidal_cell(seed)
