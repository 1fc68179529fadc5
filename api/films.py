"""The film of a cell's sculpting."""

from typing import Any, NamedTuple

from ..core.errors import LimitError, OptionError
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.progress import Progress, Steps
from ..core.sculpt.film import Frame, sculpting_frames
from ..core.sculpt.options import SculptOptions
from .recipes import Recipe

# Every step is kept, so memory follows the product of these two. A longer film holds each step for longer.
MAX_FILM_FACES, MAX_FILM_STEPS = 100_000, 120


class Film(NamedTuple):
    """The steps, and the last of them as a mesh."""

    frames: list[Frame]
    mesh: Mesh


def film_steps(tracing: Morphology, most: int | None = None, **options: Any) -> Steps[Film]:
    """Sculpt the cell as one piece, and keep at most so many of the steps. `options` are those of `mesh`."""
    recipe = Recipe.of("sculpt", options | {"whole": True})
    if recipe.spines.spines:
        raise OptionError("sculpting cannot go with spines, which are added to a finished cell")
    yield Progress("repairing", 0.0)
    skeleton = recipe.cleaned(tracing)
    if (faces := recipe.cost(skeleton).faces) > MAX_FILM_FACES:
        cause = f"about {faces:,} faces are past a film's limit of {MAX_FILM_FACES:,}"
        raise LimitError(tracing.source, f"{cause}; use --max-order, --types, --min-radius or fewer --segments")
    assert isinstance(recipe.building, SculptOptions)
    frames = yield from sculpting_frames(skeleton, recipe.building, min(most or MAX_FILM_STEPS, MAX_FILM_STEPS))
    last = Mesh(frames[-1].vertices, frames[-1].faces, morphology=skeleton.traced, origin=skeleton.points[0].copy())
    return Film(frames, last)


def film_options(report: dict[str, Any]) -> dict[str, Any]:
    """The options that a reported mesh was made with, as far as a film can take them."""
    kept = SculptOptions.declared().keys() - {"max_faces"}
    return {name: value for name, value in report.get("options", {}).items() if name in kept} | report.get(
        "selection", {}
    )
