"""The stages that every tracing passes. Each runs on a thread of its own, unless it needs Blender."""

from typing import TYPE_CHECKING

from ..core.fidelity.deviation import tracing_error
from ..core.fidelity.report import fidelity
from ..core.finish.built import Built, finish
from ..core.finish.report import soma_report
from ..core.mesh.model import Mesh
from ..core.morphology.clean import clean
from ..core.morphology.model import Morphology
from ..core.morphology.selection import select
from ..core.morphology.skeleton import Skeleton
from ..core.progress import Progress, Steps, within
from ..core.responsive import responsive
from .recipes import Recipe

if TYPE_CHECKING:
    from ..core.spines.plan import SpinePlan

# Where the progress bar stands. Every builder certifies on its way, which leaves the finish little to do.
_CLEANED, _BUILT_BEFORE_SPINES, _BUILT = 0.02, 0.2, 0.85


def cleaning_steps(tracing: Morphology, recipe: Recipe) -> Steps[Skeleton]:
    """The chosen part of a tracing, as every builder receives it."""

    def steps() -> Steps[Skeleton]:
        yield Progress("repairing", 0.0)
        return clean(select(tracing, recipe.selection, recipe.building), recipe.building)

    return within(responsive(steps()), 0, _CLEANED)


def skeleton_mesh_steps(skeleton: Skeleton, recipe: Recipe) -> Steps[Mesh]:
    """From a cleaned skeleton to the reported mesh. Only the building differs between methods."""
    plan = _spine_plan(skeleton, recipe)
    building = recipe.builder.build(skeleton, recipe.building)
    building = building if recipe.builder.needs_blender else responsive(building)
    bare = built = yield from within(building, _CLEANED, _BUILT if plan is None else _BUILT_BEFORE_SPINES)
    if plan is not None:
        from .spines import add_spines

        built = yield from within(responsive(add_spines(bare, plan, recipe.fuses_spines)), _BUILT_BEFORE_SPINES, _BUILT)
    return (yield from within(responsive(_reported(built, bare, skeleton, recipe)), _BUILT, 1))


def _spine_plan(skeleton: Skeleton, recipe: Recipe) -> "SpinePlan | None":
    if recipe.spines.spines is None:
        return None  # Without the cost of loading the code for spines.
    from .spines import plan_spines

    return plan_spines(skeleton, recipe.spines)


def _reported(built: Built, bare: Built, skeleton: Skeleton, recipe: Recipe) -> Steps[Mesh]:
    """Likeness is that of the cell without its spines, `bare`."""
    mesh = yield from within(finish(built), 0, 0.5)
    yield Progress("comparing with the tracing", 0.5)
    compared = mesh if built is bare else bare.mesh
    mesh.report |= {"source": skeleton.traced.source, "unit": skeleton.traced.unit, **recipe.about()}
    mesh.report |= soma_report(skeleton)
    mesh.report |= {"tracing_error": tracing_error(compared, skeleton), "fidelity": fidelity(compared, skeleton)}
    return mesh
