"""The stages that every tracing passes. Each runs on a thread of its own, unless it needs Blender."""

from typing import TYPE_CHECKING

from ..core.fidelity.deviation import tracing_error
from ..core.fidelity.report import fidelity
from ..core.finish.built import Built, finish
from ..core.finish.report import soma_report
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.morphology.skeleton import Skeleton
from ..core.progress import Progress, Steps, within
from ..core.responsive import responsive
from .recipes import Recipe

if TYPE_CHECKING:
    from ..core.spines.plan import SpinePlan

# Where the progress bar stands. Every builder certifies on its way, which leaves the finish little to do.
_CLEANED, _BUILT_BEFORE_SPINES, _BUILT = 0.02, 0.2, 0.85


def cleaning_steps(tracing: Morphology, recipe: Recipe) -> Steps[Skeleton]:
    def steps() -> Steps[Skeleton]:
        yield Progress("repairing", 0.0)
        return recipe.cleaned(tracing)

    return within(responsive(steps()), 0, _CLEANED)


def skeleton_mesh_steps(skeleton: Skeleton, recipe: Recipe) -> Steps[Mesh]:
    """From a cleaned skeleton to the reported mesh. Only the building differs between methods."""
    plan = _spine_plan(skeleton, recipe)
    steps = building_steps(skeleton, recipe)
    bare = built = yield from within(steps, _CLEANED, _BUILT if plan is None else _BUILT_BEFORE_SPINES)
    if plan is not None:
        from .spines import add_spines

        built = yield from within(responsive(add_spines(bare, plan, recipe.fuses_spines)), _BUILT_BEFORE_SPINES, _BUILT)
    return (yield from within(reporting_steps(built, skeleton, recipe, None if plan is None else bare.mesh), _BUILT, 1))


def building_steps(skeleton: Skeleton, recipe: Recipe) -> Steps[Built]:
    steps = recipe.builder.build(skeleton, recipe.building)
    return steps if recipe.builder.needs_blender else responsive(steps)


def reporting_steps(built: Built, skeleton: Skeleton, recipe: Recipe, bare: Mesh | None = None) -> Steps[Mesh]:
    """`bare` is the cell before its spines were added."""

    def steps() -> Steps[Mesh]:
        mesh = yield from within(finish(built), 0, 0.5)
        yield Progress("comparing with the tracing", 0.5)
        mesh.report |= {"source": skeleton.traced.source, "unit": skeleton.traced.unit, **recipe.about()}
        mesh.report |= soma_report(skeleton) | {"tracing_error": tracing_error(bare or mesh, skeleton.solid)}
        mesh.report["fidelity"] = fidelity(mesh, skeleton, bare)
        return mesh

    return responsive(steps())


def _spine_plan(skeleton: Skeleton, recipe: Recipe) -> "SpinePlan | None":
    if recipe.spines.spines is None:
        return None  # Without the cost of loading the code for spines.
    from .spines import plan_spines

    return plan_spines(skeleton, recipe.spines)
