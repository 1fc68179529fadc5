"""Make the regions of one section keep a gap: neighbours apart, and nested objects inside their hosts.

Each region is grown by half the gap and the overlaps are shared out. It then keeps half the gap from all it lost.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..arrays import Array
from .options import Scale
from .regions import Shape, Slice, grow, made_valid, polygons_in, shapes
from .relations import Relations
from .repairs import Repairs

_ENCLOSED = 0.75  # a trace this far inside a larger one is cut out of it whole
_SPARE = 1.06  # resampling needs a little room beyond the gap


@np.errstate(divide="ignore", invalid="ignore")  # GEOS sets these flags in passing
def part(plane: Slice, relations: Relations, scale: Scale, repairs: Repairs) -> Slice:
    families: dict[tuple[int, str | None], list[str]] = defaultdict(list)
    for name in plane.regions:
        families[len(relations.hosts(name)), relations.host.get(name)].append(name)
    gap, hair = _SPARE * scale.gap, scale.hair
    parted: dict[str, Shape] = {}
    for (_, host), names in sorted(families.items(), key=lambda family: family[0][0]):
        regions = shapes(plane.regions[name] for name in names)
        regions = grow(grow(regions, hair), -hair)
        thin = shapely.is_empty(grow(regions, -1.5 * hair))
        regions[thin] = [plane.regions[names[row]].buffer(2 * hair, quad_segs=2) for row in np.flatnonzero(thin)]
        notes = [("widened", row) for row in np.flatnonzero(thin)]
        notes += [("given_room", row) for row, name in enumerate(names) if name in relations.favoured]
        notes += _share_out(regions, names, plane.guessed, relations, scale)
        if host is not None:
            room = shapely.buffer(parted.get(host, shapely.Polygon()), -gap, quad_segs=4)
            shapely.prepare(room)
            outside = np.flatnonzero(~shapely.contains(room, regions))
            regions[outside] = _areas(shapely.intersection(regions[outside], room))
            notes += [("clipped", row) for row in outside]
        for row, region in enumerate(_cleared(regions, None if host is None else parted.get(host), scale)):
            polygons = polygons_in(shapes([region]))[0]
            areas = shapely.area(polygons)
            if len(polygons):
                parted[names[row]] = shapely.multipolygons(polygons[areas >= min((16 * hair) ** 2, areas.max() / 10)])
            else:
                notes.append(("lost", row))
        for kind, row in dict.fromkeys(notes):
            repairs.add(kind, names[row], plane.number)
    return replace(plane, regions=parted)


def _cleared(regions: Array, host: Shape, scale: Scale) -> Array:
    """Shave off slivers and part pinches, until float32 can tell each outline from itself and all keep the gap.

    A buffer is only approximate, so what the later stages rely on is checked here and not assumed.
    """
    rows, wall = np.arange(len(regions)), shapely.boundary(host)
    shapely.prepare(wall)
    for attempt in range(12):
        depth = scale.hair * 1.37**attempt
        shaved = grow(grow(regions[rows], -depth), depth * (0.5 if attempt else 1))
        regions[rows] = made_valid(shapely.simplify(shaved, 2 * scale.grain * (1 + attempt)))
        unclear = shapely.minimum_clearance(regions[rows]) < 3 * scale.grain
        unclear |= ~shapely.is_simple(shapely.boundary(regions[rows])) | shapely.dwithin(wall, regions[rows], scale.gap)
        a, b = shapely.STRtree(regions).query(regions[rows], "dwithin", scale.gap)
        for one, other in np.unique(np.sort(np.c_[rows[a], b][rows[a] != b]), axis=0):
            smaller, larger = sorted((one, other), key=lambda row: shapely.area(regions[row]))
            regions[larger] -= regions[smaller].buffer(_SPARE * scale.gap, quad_segs=4)
            rows, unclear = np.append(rows, larger), np.append(unclear, True)
        rows = np.unique(rows[unclear & ~shapely.is_empty(regions[rows])])
        if not len(rows):
            break
    regions[rows] = shapely.Polygon()
    return regions


def _united(parts: Any, scale: Scale) -> Shape:
    """On a grid, because a floating-point union of shapes with almost the same edges can drop one."""
    return shapely.union_all(parts, grid_size=scale.grain / 16)


def _areas(geometries: Array) -> Array:
    """Without the lines and points that an intersection can leave."""
    for row in np.flatnonzero(~np.isin(shapely.get_type_id(geometries), (3, 6))):
        geometries[row] = shapely.MultiPolygon(list(polygons_in(geometries[row : row + 1])[0]))
    return geometries


def _share_out(
    regions: Array, names: list[str], guesses: frozenset[str], relations: Relations, scale: Scale
) -> list[tuple[str, int]]:
    """Take from each region what belongs to another. Returns the kinds of repair, each with its region."""
    gap, guessed = _SPARE * scale.gap, np.array([name in guesses for name in names])
    polygons, owner = polygons_in(grow(regions, gap / 2))
    a, b = shapely.STRtree(polygons).query(polygons, "intersects")
    areas = shapely.area(polygons)
    smaller_first = (areas[a] < areas[b]) | ((areas[a] == areas[b]) & (a < b))
    a, b = a[smaller_first & (owner[a] != owner[b])], b[smaller_first & (owner[a] != owner[b])]
    overlap = shapely.intersection(polygons[a], polygons[b])
    enclosed = (shapely.area(overlap) >= _ENCLOSED * areas[a]) & (areas[a] < _ENCLOSED * areas[b])
    enclosed |= np.array([(names[i], names[j]) in relations.guests for i, j in owner[np.c_[a, b]]], bool)
    # A guess gives way to a real trace, unless that one is all around it. Everything gives way to what is favoured.
    favoured = np.array([name in relations.favoured for name in names])
    enclosed &= favoured[owner[a]] >= favoured[owner[b]]
    rank = np.where(guessed, 0, 1 + favoured)
    uneven = rank[owner[a]] != rank[owner[b]]
    b_yields = enclosed | (rank[owner[b]] < rank[owner[a]])
    a_yields = uneven & ~b_yields
    losses: dict[int, list[Shape]] = defaultdict(list)
    for loser, winner in zip(np.r_[b[b_yields], a[a_yields]], np.r_[a[b_yields], b[a_yields]], strict=True):
        losses[owner[loser]].append(polygons[winner])
    notes = [("cut_out", row) for row in owner[b[enclosed]]]

    even = ~a_yields & ~b_yields
    lenses, pair = polygons_in(overlap[even])
    first, second = a[even][pair], b[even][pair]
    for side, halves in zip((first, second), _halves(lenses, polygons[first], polygons[second], scale), strict=True):
        for row, half in zip(owner[side], halves, strict=True):
            losses[row].append(half)
    a, b = owner[a[~enclosed]], owner[b[~enclosed]]
    kinds = np.where(shapely.intersects(regions[a], regions[b]), "parted", "spaced").tolist()
    notes += zip(kinds * 2, np.r_[a, b], strict=True)
    for row, lost in losses.items():
        regions[row] -= shapely.buffer(_united(lost, scale), gap / 2, quad_segs=4)
    return notes


def _halves(lenses: Array, first: Array, second: Array, scale: Scale) -> tuple[list[Shape], list[Shape]]:
    """Cut each overlap along the line where it is equally deep in both regions. Returns what each region loses."""
    if not len(lenses):
        return [], []
    spacing = np.clip(shapely.length(lenses) / 64, scale.edge / 4, scale.edge)
    triangles = shapely.constrained_delaunay_triangles(shapely.segmentize(lenses, spacing))
    points, lens = shapely.get_coordinates(triangles, return_index=True)
    corners, lens = points.reshape(-1, 4, 2)[:, :3], lens[::4]
    probes = shapely.points(corners)
    lead = shapely.distance(probes, shapely.boundary(first)[lens, None])
    lead -= shapely.distance(probes, shapely.boundary(second)[lens, None])
    lead[np.abs(lead) < 1e-3 * scale.gap] = 0
    losses = []
    for loses in (lead < 0, lead >= 0):
        ahead = np.roll(lead, -1, axis=1)
        cut = loses != np.roll(loses, -1, axis=1)
        share = lead / np.where(cut, lead - ahead, 1)
        on_edge = corners + share[..., None] * (np.roll(corners, -1, axis=1) - corners)
        kept = np.stack([loses, cut], axis=2).reshape(-1, 6)
        outline = np.stack([corners, on_edge], axis=2).reshape(-1, 6, 2)[kept]
        some = kept.any(axis=1)
        rows = np.repeat(np.arange(some.sum()), kept[some].sum(axis=1))
        scraps = shapely.convex_hull(shapely.multipoints(outline, indices=rows)) if len(rows) else shapes([])
        real = shapely.area(scraps) > 0
        starts = np.searchsorted(lens[some][real], np.arange(1, len(lenses)))
        losses.append([_united(group, scale) for group in np.split(scraps[real], starts)])
    return losses[0], losses[1]
