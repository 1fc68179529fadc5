"""Propose vertices to remove, each by sliding it onto a neighbour.

Unlike the core's collapse, this keeps the other end in place, so it can merge a vertex into a traced outline.
"""

import numpy as np

from ..arrays import Array, dot, expand, mask_of, min_by, norm, offsets, sum_by, take
from ..graphs import independent_set
from ..mesh.remesh import normals_and_min_sines
from ..mesh.surface import Surface
from ..mesh.topology import NEXT, PREVIOUS, edge_keys
from .guard import Edit

DRIFT = 0.15  # how far one change may move the surface, as a share of the length wanted
_SHORT, _MIDDLING, _LONG = 0.62, 1.1, 1.5  # of the length wanted
_THIN = 0.35  # sine of a smallest angle
_WIDEST_FAN = 24  # the work is quadratic in a fan's size; flips narrow the wider ones


class Fans:
    """The faces (centre, first, second) around each free vertex. Row `i` also stands for the spoke centre-first."""

    def __init__(self, surface: Surface) -> None:
        self.surface, faces, count = surface, surface.faces, len(surface.points)
        corner = np.flatnonzero(~surface.locked[faces.ravel()])
        corner = corner[np.argsort(faces.ravel()[corner], kind="stable")]
        self.centre, self.face = faces.ravel()[corner], corner // 3
        self.first, self.second = faces[:, NEXT].ravel()[corner], faces[:, PREVIOUS].ravel()[corner]
        self.valence = np.bincount(self.centre, minlength=count)
        self.length = norm(take(surface.points, self.first) - take(surface.points, self.centre))
        self.short = 2 * self.length / (surface.size[self.first] + surface.size[self.centre])
        self.normals, min_sine = normals_and_min_sines(*take(surface.points, faces.T))
        self.worst = min_by(self.centre, min_sine[self.face], count, 1.0)

    def untidy(self) -> Array:
        """The spokes that are short, or belong to a fan with a thin face or with few faces."""
        poor = (self.worst < _THIN) | (self.valence < 5)
        return (self.short < _SHORT) | (poor[self.centre] & (self.short < _MIDDLING))

    def removals(self, wanted: Array, random: np.random.Generator) -> Edit:
        """Slide along some of the wanted spokes. The result is a manifold whichever of the changes are made."""
        surface, count = self.surface, len(self.surface.points)
        spokes = np.flatnonzero(wanted & ((self.valence > 2) & (self.valence <= _WIDEST_FAN))[self.centre])
        target, change = np.arange(count), np.full(count, -1)
        if len(spokes):
            gone = self.centre[spokes]
            merit, edge_option, edge = self._outlook(spokes)
            # Noise keeps a refused choice from being made pass after pass.
            best = np.argsort(-merit - random.uniform(0, 0.1, len(spokes)))[: np.isfinite(merit).sum()]
            best = best[np.sort(np.unique(gone[best], return_index=True)[1])]
            chosen = mask_of(best[_not_adjacent(gone[best], self.centre, self.first, count)], len(spokes))
            made = np.flatnonzero(chosen[edge_option])
            made = made[np.argsort(edge[made], kind="stable")]
            chosen[edge_option[made[1:][np.diff(edge[made]) == 0]]] = False  # two must not make the same edge
            target[gone[chosen]], change[gone[chosen]] = self.first[spokes[chosen]], np.arange(chosen.sum())
        return Edit(surface.points, target[surface.faces], change[surface.faces])

    def _outlook(self, spokes: Array) -> tuple[Array, Array, Array]:
        """Each slide's merit, -inf if it must not be made; and the edges that the slides make, as slide and key."""
        surface, points, size = self.surface, self.surface.points, self.surface.size
        gone, kept = self.centre[spokes], self.first[spokes]
        option, rank = expand(self.valence[gone])
        rows = offsets(self.valence)[gone][option] + rank
        stays = (self.first[rows] != kept[option]) & (self.second[rows] != kept[option])
        option, rows = option[stays], rows[stays]
        groups = offsets(self.valence[gone] - 2)[:-1]
        apex, b, c, centre, face = kept[option], self.first[rows], self.second[rows], gone[option], self.face[rows]
        normals, min_sine = normals_and_min_sines(take(points, apex), take(points, b), take(points, c))

        # Each new edge runs from the apex to the first corner of a face, but for the one that is already there.
        new = b != self.second[spokes][option]
        keys = edge_keys(apex, b, len(points))
        wrong = surface.joins(apex, b) | in_one_plane(surface, apex, b)
        long = 2 * norm(take(points, apex) - take(points, b)) > _LONG * (size[apex] + size[b])
        wrong = new & (wrong | (long & (self.worst[centre] > _THIN)))
        outward = take(surface.vertex_normals(), centre)
        wrong |= dot(normals, outward) < np.minimum(0.4, dot(take(self.normals, face), outward) - 0.1)

        # The mean height of the apex over the old faces is zero along a crease, and large across one.
        old = surface.face_normals()
        swept = np.add.reduceat(np.abs(dot(take(old, face), take(points, centre) - take(points, apex))), groups)
        area = sum_by(self.centre, norm(old)[self.face], len(points))[gone]
        quality, worst, short = np.minimum.reduceat(min_sine, groups), self.worst[gone], self.short[spokes]
        good = ~np.logical_or.reduceat(wrong, groups) & (swept <= DRIFT * size[gone] * area)
        good &= quality > np.where(short < _SHORT, np.minimum(0.7 * worst, _THIN), worst)
        return np.where(good, quality - worst + (1 - short) / 4, -np.inf), option[new], keys[new]


def in_one_plane(surface: Surface, a: Array, b: Array) -> Array:
    """Whether an edge between these vertices would lie in a section's plane, where only outlines may."""
    return surface.locked[a] & surface.locked[b] & (surface.points[a, 2] == surface.points[b, 2])


def _not_adjacent(vertices: Array, tail: Array, head: Array, count: int) -> Array:
    """Choose among the vertices, earlier ones first, such that no edge joins two."""
    turn = np.full(count, count)
    turn[vertices] = np.arange(len(vertices))
    rows = np.flatnonzero((turn[head] < turn[tail]) & (turn[tail] < count))
    return independent_set(np.ones(len(vertices), bool), turn[head[rows]], turn[tail[rows]])
