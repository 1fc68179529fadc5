"""The traced solid for sculpting: a short round cone for each node of the parted skeleton, and the somata."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm, take, unit
from ..morphology.sections import parent_radii
from ..morphology.simplify import Guide
from ..morphology.skeleton import Skeleton, Soma
from ..morphology.solid import NOTHING

# A soma is meshed as finely as a neurite with this share of its radius, or as its thinnest stem if that is thicker.
SOMA_DETAIL = 0.26
# In a stem's radii: how far it is carried on below the soma's surface, to give its fillet a straight start.
_STEM_ROOT = 1.5
# A swelling's root is only this long, and tapers within its ball. A wide kernel in the soma would bulge through it.
_SWELLING_ROOT = 0.5


@dataclass(frozen=True, eq=False)
class Primitives:
    """Cone `i` runs from `start[i]` to `end[i]` with the two `radii[i]`, and goes on from the cone `parent[i]`.

    It lies in the segment of guide node `node[i]`, between the two `shares[i]` of it. The last rows stand for the
    `somata`, as balls at their centres; each one's `node` is the guide node nearest to that, and each is
    meshed as finely as a neurite whose radius is its `soma_detail`.
    """

    start: Array
    end: Array
    radii: Array
    parent: Array
    node: Array
    shares: Array
    somata: tuple[Soma, ...]
    soma_detail: Array

    def __len__(self) -> int:
        return len(self.node)

    @property
    def cones(self) -> int:
        return len(self) - len(self.somata)

    def above_soma(self, row: int, points: Array, swelling: float = 1.0) -> tuple[Array, Array]:
        """Heights and normals, with the soma the share `swelling` of the way from its largest ball to its own shape."""
        height, up = self.somata[row - self.cones].surface(points)
        if swelling == 1:
            return height, up
        offset = points - self.end[row]
        above_ball = norm(offset) - self.radii[row, 0]
        return swelling * height + (1 - swelling) * above_ball, swelling * up + (1 - swelling) * unit(offset)


def primitives_of(fine: Skeleton, guide: Guide) -> Primitives:
    parents = fine.parents
    above = np.where(parents < 0, np.arange(len(fine)), parents)
    start, radii = take(fine.points, above), np.column_stack([parent_radii(fine), fine.radii])
    shares = np.column_stack([np.where(guide.node[above] == guide.node, guide.share[above], 0), guide.share])
    if fine.soma:
        stems = np.flatnonzero(parents == 0)
        swollen = fine.soma.surface(fine.points[stems])[0] < -NOTHING * fine.radii[stems]
        depths = np.where(swollen, _SWELLING_ROOT, _STEM_ROOT) * fine.radii[stems]
        start[stems], shares[stems] = fine.solid.roots_of_stems(fine.segment[stems], fine.points[stems], depths), 1
        radii[stems[swollen], 0] *= 1 - _SWELLING_ROOT
        # The soma has a row of its own, so its node keeps only a ball that lies well within it.
        radii[0] /= 2
    somata = fine.somata
    detail = SOMA_DETAIL * np.array([soma.radii[0] for soma in somata])
    if fine.soma and len(stems):
        detail[0] = np.clip(fine.radii[stems].min(), detail[0], fine.soma.radii[0])
    centres = np.array([soma.centres[0] for soma in somata]).reshape(-1, 3)
    return Primitives(
        np.vstack([start, centres]),
        np.vstack([fine.points, centres]),
        np.vstack([radii, np.array([soma.radii[0] for soma in somata]).reshape(-1, 1).repeat(2, axis=1)]),
        np.r_[parents, np.full(len(somata), -1)],
        np.r_[guide.node, guide.skeleton.soma_nodes],
        np.vstack([shares, np.ones((len(somata), 2))]),
        somata,
        detail,
    )
