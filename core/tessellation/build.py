"""The level-of-detail builder, after García-Cantero et al. (2017), Frontiers in Neuroinformatics 11:38.

The steps of that paper are `soma.pull_soma` (finite elements), `coarse.coarse_mesh`, `importance.target_levels`,
`refine.refine` and `paths.inner_rings` (Hermite paths). Forks and the feet of neurites are made otherwise: see `hubs`.
"""

from typing import Any

from ..errors import LimitError
from ..finish.built import Built
from ..finish.mending import open_flat_faces
from ..morphology.condition import parted, refuse_endless_cable, rules_for
from ..morphology.resample import subdivide
from ..morphology.sections import cable_in_radii
from ..morphology.simplify import simplify
from ..morphology.skeleton import Skeleton
from ..progress import Progress, Steps, within
from ..scaffold.buried import without_buried_twigs
from ..scaffold.unfold import ADVICE, Unfolding, unfolded
from .coarse import CoarseMesh, coarse_mesh
from .importance import target_levels, whole_levels
from .options import MAX_FACES, TessOptions
from .refine import face_count, refine

# Smoothing can part two surfaces that graze. After more rounds than this it would be wearing a branch thin.
SMOOTHING_ROUNDS = 5
# With more crossing pairs of faces than this for each level, some branches run through each other anyway.
MOST_CROSSINGS = 50
# In radii of cable. Parting takes time by the cable's length, and the mesh only by its samples.
LONGEST_PARTED = 200_000


def build(skeleton: Skeleton, options: TessOptions) -> Steps[Built]:
    skeleton = yield from within(_parted(without_buried_twigs(skeleton), options), 0, 0.1)
    yield Progress("building the coarse mesh", 0.1)
    coarse = coarse_mesh(skeleton, options.poisson, options.pull)
    levels = whole_levels(target_levels(coarse, options), options.level)
    if (faces := face_count(coarse, levels)) > MAX_FACES:
        cause = (
            f"level {options.level} would make {faces:,} faces, more than the limit of {MAX_FACES:,}; lower the level"
        )
        raise LimitError(skeleton.traced.source, cause)
    yield Progress("refining", 0.15)
    mesh = refine(coarse, levels, options.smooth_path)
    yield Progress("refining", 0.2)
    open_flat_faces(mesh.vertices, mesh.faces)
    limits = Unfolding(options.level, int(options.level > 1), SMOOTHING_ROUNDS, MOST_CROSSINGS * options.level)
    certificate, smoothed = yield from within(unfolded(mesh, limits), 0.2, 1)
    skeleton = skeleton.reporting(*coarse.repairs, smoothed)
    return Built(mesh, skeleton, {"coarse_faces": coarse.faces}, certificate, "trees_buried", ADVICE)


def _parted(skeleton: Skeleton, options: TessOptions) -> Steps[Skeleton]:
    """Touching branches moved apart, with new nodes only where that bends them."""
    if options.contacts == "fuse" or (cable_in_radii(skeleton).sum() > LONGEST_PARTED and not options.asks_to_part):
        return skeleton
    refuse_endless_cable(skeleton)
    fine = subdivide(skeleton)
    is_sample = (fine.points == fine.traced.points[fine.segment]).all(axis=1)
    return simplify((yield from parted(fine, options, rules_for(options))), is_sample)


def predict_faces(skeleton: Skeleton, options: TessOptions) -> int:
    """The number of triangles that `build` would make, if it parts no branches."""
    coarse = coarse_mesh(skeleton, options.poisson, options.pull)
    return face_count(coarse, whole_levels(target_levels(coarse, options), options.level))


def own_report(coarse: CoarseMesh) -> dict[str, Any]:
    return {
        "repairs": [repair.as_json() for repair in (*coarse.skeleton.repairs, *coarse.repairs)],
        "coarse_faces": coarse.faces,
    }
