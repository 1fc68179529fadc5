"""The stages that every tracing passes. Each runs on a thread of its own, unless it needs Blender."""

from typing import Any

from ..core.fidelity.deviation import tracing_error
from ..core.fidelity.report import fidelity
from ..core.finish.built import Built, finish
from ..core.finish.report import soma_report
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.morphology.skeleton import Skeleton
from ..core.progress import Progress, Steps, within
from ..core.responsive import responsive
from ..core.sculpt.options import SculptOptions
from .recipes import Recipe

# Where the progress bar stands. Every builder certifies on its way, which leaves the finish little to do.
_CLEANED, _BEFORE_SPINES, _BUILT = 0.02, 0.2, 0.85


def cleaning_steps(tracing: Morphology, recipe: Recipe) -> Steps[Skeleton]:
    def steps() -> Steps[Skeleton]:
        yield Progress("repairing", 0.0)
        return recipe.cleaned(tracing)

    return within(responsive(steps()), 0, _CLEANED)


def skeleton_mesh_steps(skeleton: Skeleton, recipe: Recipe) -> Steps[Mesh]:
    """From a cleaned skeleton to the reported mesh. Only the building differs between methods."""
    built = yield from within(spiny_steps(skeleton, recipe), _CLEANED, _BUILT)
    return (yield from within(reporting_steps(built, skeleton, recipe), _BUILT, 1))


def spiny_steps(skeleton: Skeleton, recipe: Recipe) -> Steps[Built]:
    """`building_steps`, and then any spines."""
    if recipe.spines.spines is None:  # Without the cost of loading the code for spines.
        return (yield from building_steps(skeleton, recipe))
    from .spines import add_spines, plan_spines

    plan = plan_spines(skeleton, recipe.spines)
    built = yield from within(building_steps(skeleton, recipe), 0, _BEFORE_SPINES)
    return (yield from within(responsive(add_spines(built, plan, recipe.fuses_spines)), _BEFORE_SPINES, 1))


def building_steps(skeleton: Skeleton, recipe: Recipe) -> Steps[Built]:
    """The builder's surface, cut flat where it is a piece."""
    steps = recipe.builder.build(skeleton, recipe.building)
    built = yield from steps if recipe.builder.needs_blender else responsive(steps)
    if not len(skeleton.traced.cuts):
        return built
    from ..core.finish.cuts import cut_flat

    return (yield from within(responsive(cut_flat(built)), 1, 1))


def reporting_steps(built: Built, skeleton: Skeleton, recipe: Recipe) -> Steps[Mesh]:
    def steps() -> Steps[Mesh]:
        mesh = yield from within(finish(built), 0, 0.5)
        yield Progress("comparing with the tracing", 0.5)
        mesh.report |= {"source": skeleton.traced.source, "unit": skeleton.traced.unit, **recipe.about()}
        bare = next(iter(built.earlier.values()), mesh)
        mesh.report |= soma_report(skeleton) | {"tracing_error": tracing_error(bare, skeleton.solid)}
        mesh.report["fidelity"] = fidelity(mesh, skeleton, built.earlier)
        if recipe.building.visible_at:
            mesh.report["exaggerated"] = _exaggerations(mesh.report)
        return mesh

    return responsive(steps())


def _exaggerations(report: dict[str, Any]) -> list[str]:
    """How a mesh that was made to be looked at departs from its tracing."""
    told = [repair["message"] for repair in report["repairs"] if repair["kind"] in ("radii_raised", "soma_pulled")]
    if (blend := report["options"].get("blend", 0)) > SculptOptions.blend:
        told.append(f"rounded the forks with a blend of {blend:g} radii, where {SculptOptions.blend:g} is usual")
    return told
