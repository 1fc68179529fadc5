"""Leave out the twigs that lie wholly inside thicker cable, as automatic tracers draw them in a trunk."""

import numpy as np

from ..morphology.model import Repair
from ..morphology.skeleton import Skeleton
from ..morphology.tree import max_over_subtree, section_order
from ..words import counted

# In its own radii. Every point lies 1 deep in its own ball, so only thicker cable holds it deeper.
BURIED = 1.1


def without_buried_twigs(skeleton: Skeleton) -> Skeleton:
    """Loose trees, loops and somata stay."""
    parents = skeleton.parents
    depth = -skeleton.solid.cable.deepest(skeleton.points)[0]
    # A longer segment could come out between its two ends.
    shows = (depth < BURIED * skeleton.radii) | (skeleton.lengths > depth + depth[parents]) | (parents < 0)
    shows[skeleton.links] = shows[skeleton.soma_nodes] = True
    kept = max_over_subtree(parents, shows)
    twigs = int((~kept & kept[parents]).sum())
    message = f"left out {counted(twigs, 'twig')} lying wholly inside thicker cable"
    skeleton = skeleton.keeping(np.flatnonzero(kept))
    return skeleton.keeping(section_order(skeleton.parents)).reporting(Repair("twigs_buried", twigs, message))
