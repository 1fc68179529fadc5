"""A soma drawn out towards its neurites, for pictures, that holds as much as the traced one."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, norm
from ...words import counted
from ..model import Repair
from ..skeleton import Skeleton
from ..tree import child_counts, section_order
from .grid import DistanceGrid
from .model import Soma, above_balls, above_cones
from .stems import start_at_surfaces

# In soma radii: how far a neurite pulls, the radius of its horn at the centre, and how widely that blends in.
_PULL, _BASE, _BLEND = 0.6, 0.55, 0.1
# In soma radii: the finest tip that the soma's triangles can follow.
_TIP = 0.14


def pulled(skeleton: Skeleton) -> Skeleton:
    """The skeleton with a horn on its main soma towards each neurite, which then starts on that horn.

    The body between the horns sinks until the soma and the cable that it covers have their traced volume.
    """
    soma, on_soma = skeleton.soma, skeleton.parents == 0
    size = skeleton.radii[0]
    stems = np.flatnonzero(on_soma & (skeleton.radii < _BASE * size))
    if soma is None or not len(stems):
        return skeleton
    # A neurite as wide as a horn pulls none, and follows the body as it sinks.
    following = np.pi * (skeleton.radii[on_soma & (skeleton.radii >= _BASE * size)] ** 2).sum()
    tips, radii = _pulled_to(skeleton, stems, _PULL * size)
    tip_radii = np.maximum(radii, _TIP * size)
    rim = soma.patches[0]
    rows = skeleton.swellings[soma.surface(skeleton.traced.points[skeleton.swellings])[0] <= 0]
    centres, sizes = skeleton.traced.points[rows], skeleton.traced.radii[rows]
    room = np.r_[np.zeros(len(rim)), tip_radii, sizes] + _BLEND * size
    grid = DistanceGrid.around(np.vstack([rim, tips, centres]), room, size)
    nodes, blend = grid.nodes, _BLEND * size
    bases = soma.centres[soma.nearest(skeleton.points[stems])[1]]
    widths = np.maximum(-_BASE * soma.surface(bases)[0], tip_radii)
    horns = above_cones(nodes, bases, tips, widths, tip_radii)
    body, volume = soma.surface(nodes)[0], soma.volume
    if len(centres):
        swollen = np.minimum(body, above_balls(nodes, centres, sizes)[0])
        body, volume = swollen, volume + grid.holding(swollen).volume - grid.holding(body).volume
    covered = np.pi * radii**2 * (np.maximum(soma.surface(tips)[0], 0) + tip_radii - radii / 3)
    wanted, low, high = volume + covered.sum(), -0.1 * size, 0.9 * size
    for _ in range(14):
        sunk = (low + high) / 2
        # Once the body has sunk to the horns' own width, they must thin with it.
        grid = grid.holding(-blend * np.logaddexp(-(body + sunk) / blend, -(horns + max(sunk - 0.3 * size, 0)) / blend))
        low, high = (sunk, high) if grid.volume + following * sunk > wanted else (low, sunk)
    shaped = Soma.of(grid, "pulled", None)
    member = np.where(np.arange(len(skeleton)) == 0, 0, -1)
    result = start_at_surfaces(skeleton, member, [shaped])
    message = f"drew the soma out towards {counted(len(stems), 'neurite')}, as asked, and sank the rest by {sunk:.3g}"
    repair = Repair("soma_pulled", len(stems), message, {"max_distance": float(max(soma.surface(tips)[0].max(), sunk))})
    result = replace(result, repairs=skeleton.repairs, other_somata=skeleton.other_somata)
    return result.keeping(section_order(result.parents)).reporting(repair)


def _pulled_to(skeleton: Skeleton, stems: Array, reach: float) -> tuple[Array, Array]:
    """The point and radius of each neurite at this distance from its start, or halfway to a fork or tip before that."""
    only_child = np.full(len(skeleton), -1)
    rows = np.flatnonzero((skeleton.parents >= 0) & (child_counts(skeleton.parents)[skeleton.parents] == 1))
    only_child[skeleton.parents[rows]] = rows
    balls, found = np.column_stack([skeleton.points, skeleton.radii]), []
    for stem in stems:
        path, lengths = [stem], [0.0]
        while only_child[path[-1]] >= 0 and lengths[-1] < 2 * reach:
            path.append(only_child[path[-1]])
            lengths.append(lengths[-1] + float(norm(skeleton.points[path[-1]] - skeleton.points[path[-2]])))
        found.append([np.interp(min(reach, lengths[-1] / 2), lengths, column) for column in balls[path].T])
    return np.array(found)[:, :3], np.array(found)[:, 3]
