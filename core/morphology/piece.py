"""Choose a connected piece of a cell, and the places where its cable is cut."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, dot, mask_of, norm, unit
from ..errors import InputError
from ..geometry.search import PointSearch
from ..words import counted
from .ends import neighbours, outward_direction
from .model import Morphology, Repair
from .skeleton import Skeleton
from .solid import RoundCones
from .tree import child_counts, max_over_subtree, nearest_marked, reroot, roots_of, segment_lengths, sum_from_root

# In the cut's radii: a cut needs this much room from a fork, the soma and any other cut, for a ring of its own wall.
_ROOM = 1.5
# In the cut's radii: cable this near its centre, and less than so far below its plane, may reach no further aside.
_NEARBY, _BELOW, _WIDEST = 1.9, 0.3, 1.6
# A cut with no room moves outward by this many radii at a time. Parting frees any fork within the steps allowed.
_STEP, _MOST_STEPS = 0.25, 200


@dataclass
class _Cut:
    """It lies `share` of the way from the sample `inner` to `outer`, and has `moved` so far from where it was asked."""

    inner: int
    outer: int
    share: float = 1.0
    moved: float = 0.0


@dataclass(frozen=True, eq=False)
class Piece:
    """`tracing` has all the cell's rows, but each of its `cuts` has moved to its place. `kept` marks the piece."""

    tracing: Morphology
    kept: Array


class PieceChooser:
    """Pieces of a tracing, given with its cleaned skeleton. Distances are in the skeleton's units."""

    def __init__(self, cell: Morphology, whole: Skeleton) -> None:
        self.cell, self.traced, self.solid = cell, whole.traced, whole.solid
        self.parents, self.member = whole.traced.parents, whole.solid.member[: len(cell)]

    def between(self, ids: list[int]) -> Piece:
        """The cable that joins these samples, with no side branch. Each that is an end of it is a cut."""
        rows = [self._row(sample) for sample in ids]
        roots = roots_of(self.parents)[rows]
        if (roots != roots[0]).any():
            cause = "they lie in different trees; `repair --join` attaches loose trees"
            raise InputError(self.cell.source, cause, f"samples {ids[0]} and {ids[(roots != roots[0]).argmax()]}")
        kept, cuts = joining(self.parents, np.array(rows)), []
        for row in rows:
            beside = neighbours(self.parents, row)
            if kept[beside].sum() == 1 and self.member[row] < 0:
                cuts.append(_Cut(int(beside[kept[beside]][0]), row))
        return self._piece(kept, cuts)

    def beyond(self, sample: int) -> Piece:
        """All that hangs from a sample, which is the one cut unless it is a root or the soma's."""
        row, parents = self._row(sample), self.parents
        kept = nearest_marked(parents, mask_of(np.array([row]), len(parents))) == row
        children = np.flatnonzero(parents == row)
        if parents[row] < 0 or self.member[row] >= 0:
            return self._piece(kept, [])
        if not len(children):
            raise InputError(self.cell.source, "it is a tip, so there is no cable beyond it", f"sample {sample}")
        at_fork = len(children) > 1
        return self._piece(kept, [_Cut(row, int(parents[row]), 0.0) if at_fork else _Cut(int(children[0]), row)])

    def around(self, sample: int, distance: float) -> Piece:
        """All within a distance of a sample along the cable. The way through a soma counts for nothing."""
        row, points = self._row(sample), self.traced.points
        parents = reroot(self.parents, np.array([row]))
        lengths = segment_lengths(points, parents)
        heights = np.where(self.member >= 0, 0, self.solid.above_somata(points, np.inf)[0]).clip(0)
        at_soma = (heights == 0) | (heights[parents] == 0)
        outside = np.where(at_soma, np.minimum(lengths, heights + heights[parents]), lengths)
        reached = sum_from_root(parents, outside)
        kept = (reached < distance) & (roots_of(parents) == row)
        cuts = []
        for outer in np.flatnonzero(~kept & (parents >= 0) & kept[parents]).tolist():
            inner = int(parents[outer])
            buried = (lengths - outside)[outer] if heights[inner] == 0 else 0
            cuts.append(_Cut(inner, outer, float((buried + distance - reached[inner]) / lengths[outer])))
        return self._piece(kept, cuts)

    def _row(self, sample: int) -> int:
        if not (named := self.cell.ids == sample).any():
            raise InputError(self.cell.source, f"no sample has the id {sample}")
        return int(named.argmax())

    def _piece(self, kept: Array, cuts: list[_Cut]) -> Piece:
        """Move each cut outward until it has room. One that comes to a tip first is no cut any more."""
        somata = np.unique(self.member[kept & (self.member >= 0)])
        kept, asked = kept | np.isin(self.member, somata), len(cuts)
        kept[[cut.outer for cut in cuts]] = True
        for _ in range(_MOST_STEPS):
            crowded = self._crowded(kept, cuts, bool(len(somata))) if cuts else np.zeros(0, bool)
            if not crowded.any():
                break
            cuts = [cut for cut, moves in zip(cuts, crowded, strict=True) if not moves or self._step_out(cut, kept)]
        tracing = self._with_cuts(self.cell, cuts)
        repairs = self._repairs(kept, cuts, asked - len(cuts))
        return Piece(replace(tracing, repairs=(*tracing.repairs, *(each for each in repairs if each.count))), kept)

    def _with_cuts(self, tracing: Morphology, cuts: list[_Cut]) -> Morphology:
        """A cut on the way to a soma's centre has its stem's radius, type and id, as any root on a soma has."""
        points, radii, types, ids = (
            each.copy() for each in (tracing.points, tracing.radii, tracing.types, tracing.ids)
        )
        for inner, outer, share in ((cut.inner, cut.outer, cut.share) for cut in cuts):
            points[outer] += (1 - share) * (tracing.points[inner] - tracing.points[outer])
            if self.member[outer] >= 0:
                radii[outer], types[outer], ids[outer] = radii[inner], types[inner], ids[inner]
            elif self.member[inner] < 0 and min(tracing.radii[inner], tracing.radii[outer]) > 0:
                radii[outer] += (1 - share) * (tracing.radii[inner] - tracing.radii[outer])
        rows = np.array([cut.outer for cut in cuts], np.int64)
        return replace(tracing, points=points, radii=radii, types=types, ids=ids, parents=self.parents, cuts=rows)

    def _crowded(self, kept: Array, cuts: list[_Cut], has_soma: bool) -> Array:
        """Which cuts lie too near a fork, the soma, another cut, or cable that is not behind them."""
        tracing = self._with_cuts(self.traced, cuts)
        points, ends = tracing.points, tracing.cuts
        parents = np.where(kept & kept[self.parents], self.parents, -1)
        cable = kept & (self.member < 0) | mask_of(ends, len(kept))
        centres, radii = points[ends], tracing.radii[ends]
        normals = np.array([outward_direction(points, parents, end, tracing.radii[end]) for end in ends.tolist()])
        cones = RoundCones(points, tracing.radii * cable, np.where(cable & cable[parents], parents, -1), tracing.types)
        crowded = _overhung(cones, centres, normals, radii) | ~normals.any(axis=1)
        others = np.r_[ends, np.flatnonzero(cable & (child_counts(parents) + (parents >= 0) > 2))]
        cut, other, _ = PointSearch(points[others]).within(centres, _ROOM * radii)
        crowded[cut[cut != other]] = True
        return crowded | (has_soma & (self.solid.above_somata(centres, np.inf)[0] < _ROOM * radii))

    def _step_out(self, cut: _Cut, kept: Array) -> bool:
        """Move a cut one step along the traced cable, as straight on as that goes. False if the cable has ended."""
        points, radii = self.traced.points, self.traced.radii
        left = _STEP * float(radii[cut.inner if self.member[cut.outer] >= 0 else cut.outer])
        cut.moved += left
        while left > (ahead := (1 - cut.share) * float(norm(points[cut.outer] - points[cut.inner]))):
            onward = neighbours(self.parents, cut.outer)
            onward = onward[~kept[onward]]
            if not len(onward) or self.member[cut.outer] >= 0:
                cut.share = 1.0
                return self.member[cut.outer] >= 0
            heading = dot(unit(points[onward] - points[cut.outer]), points[cut.outer] - points[cut.inner])
            row = int(onward[np.where(onward == self.parents[cut.outer], np.inf, heading).argmax()])
            cut.inner, cut.outer, cut.share, kept[row], left = cut.outer, row, 0.0, True, left - ahead
        cut.share += left / float(norm(points[cut.outer] - points[cut.inner]))
        return True

    def _repairs(self, kept: Array, cuts: list[_Cut], at_tips: int) -> list[Repair]:
        ids, moved = self.cell.ids, [cut for cut in cuts if cut.moved]
        goes_on = kept & ~mask_of(np.array([cut.outer for cut in cuts], np.int64), len(kept))
        branches = int((~kept & (self.parents >= 0) & goes_on[self.parents]).sum())
        branches += int((goes_on & (self.parents >= 0) & ~kept[self.parents]).sum())
        furthest = max((cut.moved for cut in cuts), default=0.0)
        places = [{"sample": int(ids[cut.outer]), "distance": cut.moved} for cut in moved]
        moves = f"moved {counted(len(moved), 'cut')} outward by at most {furthest:.3g}, clear of a fork, bend or soma"
        side = counted(branches, "side branch", "side branches")
        return [
            Repair("side_branches_left_out", branches, f"left out {side} of the piece, and closed the wall there"),
            Repair("cuts_moved", len(moved), moves, {"max_distance": furthest, "places": places}),
            Repair("cuts_at_tips", at_tips, f"kept {counted(at_tips, 'tip')} whole, where a cut had no room"),
        ]


def joining(parents: Array, rows: Array) -> Array:
    """Mark the samples on the way from each of these to every other in its tree."""
    firsts = rows[np.unique(roots_of(parents)[rows], return_index=True)[1]]
    return max_over_subtree(reroot(parents, firsts), mask_of(rows, len(parents)))


def _overhung(cones: RoundCones, centres: Array, normals: Array, radii: Array) -> Array:
    """Which cuts have cable nearby that comes up to their plane, and there reaches well beyond their own round end."""
    cut, cone, _ = cones.within(centres, _NEARBY * radii)
    along = np.linspace(-3, 3, 25)[:, None] * radii[cut] / np.maximum(cones.length[cone], 1e-300)
    share = np.clip(cones.shares(centres[cut], cone) + along, 0, 1)
    offset = (cones.start[cone] + share[..., None] * cones.side[cone] - centres[cut]) / radii[cut, None]
    ball = (cones.r0[cone] + share * (cones.r1 - cones.r0)[cone]) / radii[cut]
    distance, depth = norm(offset), np.maximum(-dot(offset, normals[cut]), 0)
    reach = np.sqrt(np.maximum(distance**2 - depth**2, 0)) + np.sqrt(np.maximum(ball**2 - depth**2, 0))
    overhangs = (distance - ball < _NEARBY) & (depth - ball < _BELOW) & (reach > _WIDEST)
    return mask_of(cut[overhangs.any(axis=0)], len(radii))
