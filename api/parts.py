"""One closed mesh for each neurite type."""

from typing import Any

from ..core.errors import OptionError
from ..core.finish.report import FORMAT_VERSION
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.morphology.selection import SelectOptions, split, with_changes_of
from ..core.progress import Steps, within
from .pipeline import cleaning_steps, skeleton_mesh_steps
from .recipes import Recipe, with_preset

# Applied to the whole cell before it is split, so that its parts still fit together.
_BEFORE_SPLITTING = (
    "scale",
    "center",
    "join",
    "radius",
    "min_radius",
    "visible_at",
    "soma_radius",
    *SelectOptions.declared(),
)


def parts_steps(tracing: Morphology, method: str = "sculpt", **options: Any) -> Steps[dict[str, Mesh]]:
    """The meshes, by the names of their types."""
    options = with_preset(method, options)
    recipe = Recipe.of(method, options)
    if recipe.prints:
        raise OptionError("a print is one piece, so it cannot be split")
    if recipe.spines.spine_file:
        raise OptionError("spines from a table belong to the whole cell, so they do not go with a split")
    whole = yield from within(cleaning_steps(tracing, recipe), 0, 0)
    for_each = Recipe.of(method, {name: value for name, value in options.items() if name not in _BEFORE_SPLITTING})
    parts, meshes = split(whole), {}
    for index, (name, part) in enumerate(parts.items()):
        skeleton = yield from within(cleaning_steps(part, for_each), index / len(parts), index / len(parts))
        steps = skeleton_mesh_steps(with_changes_of(whole, skeleton), for_each)
        meshes[name] = yield from within(steps, index / len(parts), (index + 1) / len(parts))
        meshes[name].report |= recipe.about()
    return meshes


def parts_report(reports: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """One report for all, which is certified or watertight only if each part is."""
    first = next(iter(reports.values()))
    return {
        "format_version": FORMAT_VERSION,
        **{key: all(report[key] for report in reports.values()) for key in ("certified", "watertight")},
        **{key: first[key] for key in ("selection", "source", "method") if key in first},
        "faces": sum(report["faces"] for report in reports.values()),
        "parts": reports,
    }
