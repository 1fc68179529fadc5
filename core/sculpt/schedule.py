"""When each primitive of a junction grows, counted in radii of cable from the junction's seed."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from ..graphs import breadth_first
from ..morphology.tree import child_counts, sum_from_root
from .nearest import Growth
from .primitives import Primitives

# A soma takes this long to swell to its shape, for each of its radii that it must cover; and at least long enough for
# its triangles to shrink towards its stems.
_SWELLING_TIME, _LEAST_SWELLING_TIME = 8.0, 3.0
# Youth fades over this long, slowly enough for the mesh to follow.
_AGEING_TIME = 1.0


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each primitive grows from the time `born` to the time `mature`, from its end if it is `backward`.

    Growth starts at the ends of the `seeds`, one primitive in each junction.
    """

    born: Array
    mature: Array
    backward: Array
    seeds: Array

    def at(self, time: float, lag: float) -> Growth:
        """A cone's youth lasts for the `lag` after it is mature."""
        share = np.clip((time - self.born) / np.maximum(self.mature - self.born, 1e-9), 0, 1).astype(np.float32)
        low, high = np.where(self.backward, 1 - share, 0), np.where(self.backward, 1, share)
        youth = np.clip((self.mature + lag - time) / _AGEING_TIME, 0, 1).astype(np.float32)
        return Growth(low, high, time < self.born, youth, float(share[-1]))


def schedule_of(primitives: Primitives, junction: Array) -> Schedule:
    """`junction` is -1 for primitives that do not grow. A soma may grow only if it is the one soma."""
    count, parent = len(primitives), primitives.parent
    rows = np.flatnonzero(junction >= 0)
    radius = primitives.radii.mean(axis=1)
    # A front that has to widen or narrow as well as advance needs longer.
    duration = (norm(primitives.end - primitives.start) + np.ptp(primitives.radii, axis=1)) / radius

    # The thickest fork starts, since growing from thick to thin needs no refinement ahead of the front.
    merit = primitives.radii[:, 1] * np.where(child_counts(parent) > 1, 2, 1)
    merit[primitives.cones :] = np.inf
    order = rows[np.lexsort((-merit[rows], junction[rows]))]
    seeds = order[np.unique(junction[order], return_index=True)[1]]

    child = rows[parent[rows] >= 0]
    on_soma = seeds >= primitives.cones
    time = _arrival_times(count, np.where(on_soma, 0, seeds), parent[child], child, duration[child])
    above = np.where(parent < 0, time, time[parent])
    born, mature = np.minimum(time, above), np.maximum(time, above)
    for seed in seeds[on_soma]:
        soma = primitives.somata[0]
        beyond = float(np.abs(np.array(soma.box) - soma.centres[0]).max() / soma.radii[0]) - 1
        delay = max(_SWELLING_TIME * beyond, _LEAST_SWELLING_TIME) * (junction == junction[seed])
        born, mature = born + delay, mature + delay
        born[seed] = 0
    return Schedule(born * (junction >= 0), mature * (junction >= 0), time < above, seeds)


def _arrival_times(count: int, seeds: Array, a: Array, b: Array, cost: Array) -> Array:
    """When growth from the seeds reaches each node of a forest with the edges a-b; 0 where it never does."""
    tail, head = np.r_[a, b], np.r_[b, a]
    edge = breadth_first(count, tail, head, seeds.tolist())[1]
    return sum_from_root(np.append(tail, -1)[edge], np.append(np.r_[cost, cost], 0)[edge])
