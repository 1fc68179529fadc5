"""A tracing as a solid for a 3D printer."""

from dataclasses import replace

import numpy as np

from ..core.errors import InputError, OptionError
from ..core.mesh.model import Mesh
from ..core.morphology.model import Morphology
from ..core.morphology.selection import select
from ..core.printing.plan import PrintPlan, plan_print
from ..core.printing.solid import solid_steps
from ..core.progress import Steps, within
from ..core.sculpt.options import SculptOptions
from .builders import Cost
from .pipeline import skeleton_mesh_steps
from .recipes import Recipe

# A facet falls short of a round tip by a share of its radius. Only where that counts is the cell sculpted again.
_SIZE_TOLERANCE, _ATTEMPTS = 0.005, 4


def print_steps(tracing: Morphology, recipe: Recipe) -> Steps[Mesh]:
    """One piece in millimetres, as long as `print_size` and nowhere thinner than `wall`."""
    overshoot, size = 0.0, recipe.building.as_json()["print_size"]
    for _ in range(_ATTEMPTS):
        plan = print_plan(tracing, recipe, overshoot)
        mesh = yield from within(skeleton_mesh_steps(plan.skeleton, replace(recipe, building=plan.options)), 0, 0.95)
        mesh = yield from within(solid_steps(mesh), 0.95, 1)
        sides = np.ptp(mesh.vertices.astype(float), axis=0)
        if abs(sides.max() - size) <= _SIZE_TOLERANCE * size:
            mesh.report |= recipe.about() | {"print": {"size": sides.tolist(), **plan.facts}}
            return mesh
        overshoot += sides.max() - size
    raise InputError(tracing.source, f"the print comes out {sides.max():.4g} long, not {size:g}; use more --segments")


def print_cost(tracing: Morphology, recipe: Recipe) -> Cost:
    plan = print_plan(tracing, recipe)
    return replace(recipe, building=plan.options).cost(plan.skeleton)


def print_plan(tracing: Morphology, recipe: Recipe, overshoot: float = 0.0) -> PrintPlan:
    assert isinstance(recipe.building, SculptOptions)
    if recipe.spines.spines is not None:
        raise OptionError("spines would be thinner than the wall, so a print cannot have them")
    return plan_print(select(tracing, recipe.selection, recipe.building), recipe.building, overshoot)
