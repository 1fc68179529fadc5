"""Drop the nodes that a shape does not need, and choose evenly spaced ones to stand for the rest."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, norm, take
from ..geometry.distances import share_along
from ..words import counted
from .model import Repair
from .sections import cable_lengths, parent_radii, section_ends
from .skeleton import Skeleton

# In radii: how far the surface may move where a node is dropped. Wiggles much shorter than a radius are mostly hidden
# by the balls on either side, so they get the looser figure.
TOLERANCE, _TOLERANCE_WHERE_DENSE, _DENSE = 0.02, 0.06, 0.7
# The share of the cable's length whose loss goes unmentioned.
NOTABLE_SHORTENING = 1e-3
# In radii: the least spacing of guide nodes, and a segment so long that both its ends are guide nodes.
_GUIDE_SPACING, _LONG_SEGMENT = 0.75, 0.5


def straightened(skeleton: Skeleton) -> Skeleton:
    """`simplify`, reported if it shortens the cable notably."""
    simple, cable = simplify(skeleton), float(cable_lengths(skeleton).sum())
    lost, dropped = cable - float(cable_lengths(simple).sum()), len(skeleton) - len(simple)
    if lost <= NOTABLE_SHORTENING * cable:
        return simple
    message = f"straightened {counted(dropped, 'wiggle')} too slight to show, shortening the cable by {lost:.3g}"
    details = {"length_lost": lost, "max_radii": TOLERANCE}
    return simple.reporting(Repair("wiggles_straightened", dropped, message, details))


def simplify(skeleton: Skeleton, needed: Array | bool = False) -> Skeleton:
    """Douglas and Peucker's algorithm on position and radius together, in all sections at once. `needed` nodes stay."""
    points, radii, parents = skeleton.points, skeleton.radii, skeleton.parents
    kept = section_ends(skeleton) | needed
    kept[skeleton.soma_nodes] = True
    rows = np.flatnonzero(~kept)
    while len(rows):
        first = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
        counts = np.diff(first, append=len(rows))
        a, b = parents[rows[first]].repeat(counts), (rows[first] + counts).repeat(counts)
        chord, offset = take(points, b) - take(points, a), take(points, rows) - take(points, a)
        length = norm(chord)
        share = share_along(offset, chord)
        radius = radii[a] + share * (radii[b] - radii[a])
        error = norm(offset - share[:, None] * chord) + np.abs(radii[rows] - radius)
        error /= radius * np.where(length < _DENSE * radius, _TOLERANCE_WHERE_DENSE, TOLERANCE)
        # Favouring the middle keeps the depth logarithmic on a regular zigzag.
        merit = np.where(error > 1, error * (1 + share * (1 - share)), 0)
        best = np.maximum.reduceat(merit, first).repeat(counts)
        split = (merit == best) & (best > 0)
        kept[rows[split]] = True
        rows = rows[(best > 0) & ~split]
    return skeleton.keeping(np.flatnonzero(kept))


@dataclass(frozen=True, eq=False)
class Guide:
    """Nodes about a radius apart, the `rows` of a finer skeleton, each as thick as the nodes that it stands for.

    The finer skeleton's node `i` lies `share[i]` of the way from the parent of guide node `node[i]` to that node.
    """

    skeleton: Skeleton
    rows: Array
    node: Array
    share: Array

    def spread(self, values: Array) -> Array:
        """Interpolate vectors at the guide's nodes to those of the finer skeleton."""
        above = np.where(self.skeleton.parents < 0, np.arange(len(self.rows)), self.skeleton.parents)[self.node]
        return take(values, self.node) * self.share[:, None] + take(values, above) * (1 - self.share[:, None])


def guide_of(skeleton: Skeleton) -> Guide:
    """`skeleton` must have no segment much longer than its radius."""
    radii, above, ends = skeleton.radii, parent_radii(skeleton), section_ends(skeleton)
    steps = 2 * (cable_lengths(skeleton) + np.abs(radii - above)) / (radii + above)
    reached = np.cumsum(steps)
    # Counting from each section's start keeps the choice independent of the rest of the cell.
    stride = (reached - np.maximum.accumulate(np.r_[0, (reached * ends)[:-1]])) / _GUIDE_SPACING
    kept = ends | (np.floor(stride) > np.floor(stride - steps / _GUIDE_SPACING)) | (steps > _LONG_SEGMENT)
    kept[:-1] |= steps[1:] > _LONG_SEGMENT
    kept[skeleton.soma_nodes] = True
    rows, node = np.flatnonzero(kept), np.cumsum(kept) - kept
    span = np.bincount(node, steps)[node]
    share = np.where(kept, 1, 1 - (reached[rows][node] - reached) / np.maximum(span, 1e-300))
    guide = skeleton.keeping(rows)
    thickest = guide.radii.copy()
    np.maximum.at(thickest, np.where(share < 0.5, guide.parents[node], node), radii)
    return Guide(replace(guide, radii=thickest), rows, node, share)
