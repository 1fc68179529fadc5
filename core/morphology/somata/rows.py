"""Turn a skeleton back into a tracing, with each soma as it was traced."""

import numpy as np

from ...arrays import norm
from ..model import SOMA, Morphology
from ..skeleton import Skeleton
from ..tree import reindex, section_order
from .model import Samples


def as_tracing(skeleton: Skeleton) -> Morphology:
    """Samples numbered anew, parents first, that clean to the same somata. Each stem hangs from the nearest sample."""
    points, radii, parents, types = [skeleton.points], [skeleton.radii], [skeleton.parents.copy()], [skeleton.types]
    count, kept = len(skeleton), np.ones(len(skeleton), bool)
    for soma, node in zip(skeleton.somata, skeleton.soma_nodes, strict=True):
        own = soma.samples or Samples(soma.centres[:1], soma.radii[:1], np.array([-1]))
        stems = np.flatnonzero(skeleton.parents == node)
        nearest = norm(skeleton.points[stems, None] - own.points).argmin(axis=1)
        parents[0][stems] = count + (norm(own.points - soma.centres[0]).argmin() if soma.is_ball else nearest)
        above = np.where(own.parents < 0, -1, own.parents + count)
        above[own.parents.argmin()] = parents[0][node]
        points.append(own.points)
        radii.append(np.maximum(own.radii, 0))
        parents.append(above)
        types.append(np.full(len(above), SOMA))
        count, kept[node] = count + len(above), False
    every = np.concatenate(parents)
    rows = np.r_[np.arange(len(skeleton), count), np.flatnonzero(kept)]
    rows = rows[section_order(reindex(every, rows))]
    # Readers of SWC expect the soma's samples first and together.
    if len(skeleton.somata) == 1:
        rows = rows[np.argsort(rows < len(skeleton), kind="stable")]
    position = np.full(count, -1)
    position[rows] = np.arange(len(rows))
    return Morphology(
        np.vstack(points)[rows],
        np.concatenate(radii)[rows],
        reindex(every, rows),
        np.concatenate(types)[rows],
        links=position[skeleton.links],
        source=skeleton.traced.source,
        repairs=skeleton.repairs,
        unit=skeleton.traced.unit,
    )
