"""Remesh the tiled surfaces between fixed outlines. Every change but a split passes the guard."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, cross, dot, max_by, min_by, norm, sum_by, take, unit
from ..mesh import remesh
from ..mesh.slivers import min_sines
from ..mesh.surface import Surface
from ..mesh.topology import edge_keys, uncollapsed
from ..mesh.triangles import has_no_area
from .decimate import DRIFT, Fans, in_one_plane
from .guard import Clearance, Edit, permitted
from .options import Scale

_GRADE = 0.3
_CLEAR_OF_PLANES = 0.04
_AROUND = 6  # edges around a tube, at least


class Improver:
    """Works on the tilings of consecutive pairs of planes; the data "band" says which, as an index into `heights`."""

    def __init__(self, surface: Surface, heights: Array, scale: Scale) -> None:
        self.surface, self.heights, self.scale = surface, heights, scale
        self.clearance = Clearance(0.05 * scale.grain, max(0.1 * scale.gap, 2 * scale.grain))
        self.random = np.random.default_rng(0)
        self._resize()

    def passes(self) -> Iterator[None]:
        """Do the work, with a pause after each pass."""
        unclutter, even_out = [self.decimate, self.flip], [self.split, self.decimate, self.flip, self.smooth]
        for step in (*unclutter * 2, *even_out * 2, *unclutter, self.smooth):
            step()
            yield

    def settle(self) -> None:
        """Round the vertices to float32, as they will be written. Free ones step aside where that would clash."""
        for _ in range(8):
            fans = Fans(self.surface)
            if not (indistinct := fans.length < 8 * self.scale.grain).any():
                break
            self._remove(fans, indistinct)
        surface = self.surface
        points, free = surface.points, ~surface.locked
        points[~free] = points[~free].astype(np.float32)
        for attempt in range(12):
            loose = (points != points.astype(np.float32)).any(axis=1)
            loose[surface.faces[has_no_area(points, surface.faces)]] = True
            if not (loose & free).any():
                break
            self._move(loose & free, points + self.random.normal(0, attempt**2 * self.scale.grain / 2, points.shape))

    def _resize(self) -> None:
        """Edges grow with the distance from the outlines."""
        surface = self.surface
        surface.size[~surface.locked] = surface.data["girth"][~surface.locked] / _AROUND
        remesh.grade_sizes(surface, _GRADE)

    def split(self) -> None:
        for _ in range(8):
            self._resize()
            long = np.flatnonzero(remesh.relative_lengths(self.surface) > remesh.LONG)
            if remesh.split_edges(self.surface, long) <= len(self.surface.faces) // 10:
                break

    def decimate(self) -> None:
        fans = Fans(self.surface)
        self._remove(fans, fans.untidy())

    def _remove(self, fans: Fans, spokes: Array) -> None:
        faces = permitted(self.surface, fans.removals(spokes, self.random), self.clearance)
        self.surface = self.surface.with_faces(faces.compress(uncollapsed(faces), axis=0))

    def flip(self) -> None:
        surface, edges, min_sine = self.surface, self.surface.edges(), min_sines(self.surface)
        thin = np.minimum(min_sine[edges.left // 3], min_sine[edges.right // 3]) < 0.7
        rows = np.flatnonzero(thin & ~in_one_plane(surface, edges.c, edges.d))
        thin_before, thin_after, fold_before, fold_after = remesh.flip_outlook(surface, rows)
        gain = thin_after - thin_before + np.minimum(fold_after, 0.6) - np.minimum(fold_before, 0.6)
        a, b, c, d = (take(surface.points, ends[rows]) for ends in (edges.a, edges.b, edges.c, edges.d))
        drift = np.abs(dot(unit(cross(b - a, d - c)), c - a))
        good = (gain > 0.01) & (thin_after > 1e-9) & (drift < 1.5 * DRIFT * surface.size[edges.a[rows]])
        trial = replace(surface)
        remesh.flip_edges(trial, rows[good], -gain[good])
        # The two faces of a flip have its new edge between their first and last corners.
        flipped = np.flatnonzero((trial.faces != surface.faces).any(axis=1))
        keys = edge_keys(trial.faces[flipped, 0], trial.faces[flipped, 2], len(surface.points))
        change = np.full(surface.faces.shape, -1)
        change[flipped] = np.unique(keys, return_inverse=True)[1][:, None]
        surface.faces = permitted(surface, Edit(surface.points, trial.faces, change), self.clearance)

    def smooth(self) -> None:
        surface = self.surface
        trial = replace(surface, points=surface.points.copy())
        remesh.relax(trial)
        # A step that would leave the planes of its faces is cut short, which keeps creases and tips.
        step, normals = trial.points - surface.points, surface.face_normals()
        swept = np.abs(dot(take(step, surface.faces.T), normals))
        area = surface.sum_at_corners(norm(normals) + 1e-300)
        drift = sum_by(surface.faces.T.ravel(), swept.ravel(), len(step)) / area
        trial.points = surface.points + step / np.maximum(3 * drift / (DRIFT * surface.size), 1)[:, None]
        # No vertex rises over its neighbours or sinks under them, so caps keep their height.
        corners, around = surface.faces.T.ravel(), surface.points[surface.faces.T, 2]
        lowest = min_by(corners, np.tile(around.min(axis=0), 3), len(step))
        highest = max_by(corners, np.tile(around.max(axis=0), 3), len(step))
        bottom, top = self.heights[surface.data["band"]], self.heights[surface.data["band"] + 1]
        margin = _CLEAR_OF_PLANES * (top - bottom)
        trial.points[:, 2] = trial.points[:, 2].clip(lowest, highest).clip(bottom + margin, top - margin)
        self._move(~surface.locked, trial.points)

    def _move(self, moving: Array, targets: Array) -> None:
        surface, count = self.surface, len(self.surface.points)
        points = np.concatenate([surface.points, targets.astype(np.float32)])
        change = np.where(moving, np.arange(count), -1)[surface.faces]
        faces = permitted(surface, Edit(points, surface.faces + count * (change >= 0), change), self.clearance)
        moved = faces[faces >= count]
        surface.points[moved - count] = take(points, moved)
