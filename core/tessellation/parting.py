"""Part touching branches, and leave all other cable with just the rings of its traced samples."""

from dataclasses import replace

import numpy as np

from ..morphology.condition import contact_repairs, refuse_endless_cable, rules_for
from ..morphology.resample import subdivide
from ..morphology.sections import cable_in_radii, section_ends
from ..morphology.simplify import guide_of
from ..morphology.skeleton import Skeleton
from ..morphology.untangle import untangle
from ..progress import Steps
from .bends import ROUNDS, cheapest, deviation
from .options import TessOptions

# In radii of cable. Parting takes time by the cable's length, and the mesh only by its samples.
LONGEST_PARTED = 200_000
# In radii: a node this close to the line between its neighbours adds nothing to the shape.
STRAIGHT = 0.02


def parted(skeleton: Skeleton, options: TessOptions) -> Steps[Skeleton]:
    if options.contacts == "fuse" or (cable_in_radii(skeleton).sum() > LONGEST_PARTED and not options.asks_to_part):
        return skeleton
    refuse_endless_cable(skeleton)
    fine = subdivide(skeleton)
    guide = guide_of(fine)
    result = yield from untangle(guide.skeleton, rules_for(options))
    moves = guide.spread(result.points - guide.skeleton.points)
    needed = section_ends(fine) | (fine.points == fine.traced.points[fine.segment]).all(axis=1)
    needed[fine.soma_nodes] = True
    # Of the added nodes, those stay that have moved or flank a move, and that bend the cable there.
    moved = moves.any(axis=1)
    rows = np.flatnonzero(needed | moved | np.roll(moved, 1) | np.roll(moved, -1) | moved[fine.parents])
    fine, needed = replace(fine, points=fine.points + moves).keeping(rows), needed[rows]
    for _ in range(ROUNDS):
        added, loss = np.flatnonzero(~needed), np.full(len(fine), np.inf)
        added = added[fine.parents[added] == added - 1]
        loss[added] = deviation(fine.points, fine.radii, added)
        kept = ~cheapest(np.where(loss < STRAIGHT, loss, np.inf))
        if kept.all():
            break
        fine, needed = fine.keeping(np.flatnonzero(kept)), needed[kept]
    return fine.reporting(*contact_repairs(guide.skeleton, result, options))
