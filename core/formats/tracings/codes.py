"""The older SWC codes, by which 5 marks a fork and 6 a tip, whatever their neurite."""

from dataclasses import replace

import numpy as np

from ...morphology.model import SOMA, Morphology, Repair
from ...morphology.tree import child_counts, nearest_marked
from ...words import counted

_FORK, _TIP = 5, 6


def without_fork_and_tip_codes(tracing: Morphology) -> Morphology:
    """Where 5 stands only on forks and 6 only on tips, each takes the type of the cable that leads to it."""
    types, parents, children = tracing.types, tracing.parents, child_counts(tracing.parents)
    forks, tips = types == _FORK, types == _TIP
    is_root = parents < 0
    if not tips.any() or (children[forks & ~is_root] < 2).any() or (children[tips & ~is_root] > 0).any():
        return tracing
    coded = forks | tips
    inherited = types[nearest_marked(parents, ~coded)]
    message = (
        f"read the codes 5 and 6 of {counted(int(coded.sum()), 'sample')} as marks of forks and tips, not as types"
    )
    repair = Repair("fork_and_tip_codes", int(coded.sum()), message)
    types = np.where(coded, np.where(np.isin(inherited, (SOMA, _FORK, _TIP)), 0, inherited), types)
    return replace(tracing, types=types, repairs=(*tracing.repairs, repair))
