"""Spines: what is asked for, the step that adds them to a built cell, and their table."""

from os import PathLike

from ..core.errors import InputError, OptionError
from ..core.formats import spine_table
from ..core.mesh.model import Mesh
from ..core.morphology.skeleton import Skeleton
from ..core.spines.account import NO_SPINES, spine_line
from ..core.spines.build import add_spines
from ..core.spines.options import SpineOptions
from ..core.spines.plan import SpinePlan, generated_plan, predict_spines, require_micrometres, traced_plan

__all__ = ["add_spines", "plan_spines", "predict_spines", "spine_line", "write_spine_table"]


def plan_spines(skeleton: Skeleton, options: SpineOptions) -> SpinePlan:
    """The spines that the options ask for. Whatever can be refused is refused here, before any meshing."""
    require_micrometres(skeleton)
    if options.spine_file:
        plan = SpinePlan("table", spine_table.read_spine_table(options.spine_file), options)
    else:
        plan = generated_plan(skeleton, options) if options.spine_density else traced_plan(skeleton, options)
    if options.psd and not len(plan.spines):
        raise InputError(skeleton.traced.source, f"--psd needs spines, but {NO_SPINES[plan.origin]}")
    return plan


def write_spine_table(path: str | PathLike[str], mesh: Mesh) -> None:
    """Write the mesh's spines as the table that the option `spines` reads, whole or not at all."""
    if mesh.spine_table is None:
        raise OptionError("a spine table needs a mesh that was made with spines")
    spine_table.write_spine_table(path, mesh.spine_table)
