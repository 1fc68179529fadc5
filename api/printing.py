"""A tracing as a solid for a 3D printer."""

from dataclasses import replace

import numpy as np

from ..core.errors import OptionError
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.printing.plan import PrintPlan, plan_print
from ..core.printing.solid import solid_steps
from ..core.progress import Steps, within
from ..core.responsive import responsive
from ..core.sculpt.options import SculptOptions
from .builders import Cost
from .pipeline import building_steps, reporting_steps
from .recipes import Recipe


def print_steps(tracing: Morphology, recipe: Recipe) -> Steps[Mesh]:
    """One piece in millimetres, as long as `print_size` and nowhere thinner than `wall`."""
    plan = print_plan(tracing, recipe)
    built = yield from within(building_steps(plan.skeleton, replace(recipe, building=plan.options)), 0, 0.85)
    built = yield from within(responsive(solid_steps(built, plan.size)), 0.85, 0.9)
    mesh = yield from within(reporting_steps(built, plan.skeleton, recipe), 0.9, 1)
    mesh.report["print"] = {"size": np.ptp(mesh.vertices.astype(float), axis=0).tolist(), **plan.facts}
    return mesh


def print_cost(tracing: Morphology, recipe: Recipe) -> Cost:
    plan = print_plan(tracing, recipe)
    return replace(recipe, building=plan.options).cost(plan.skeleton)


def print_plan(tracing: Morphology, recipe: Recipe) -> PrintPlan:
    assert isinstance(recipe.building, SculptOptions)
    if recipe.spines.spines is not None:
        raise OptionError("spines would be thinner than the wall, so a print cannot have them")
    return plan_print(tracing, recipe.selection, recipe.building)
