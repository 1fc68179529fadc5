"""Make the regions of one section keep a gap: neighbours apart, and nested objects inside their hosts.

Each region is grown by half the gap and the overlaps are shared out. It then keeps half the gap from all it lost.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import shapely

from ..arrays import Array
from .options import Scale
from .regions import Shape, Slice, grow, made_valid, polygons_in, shapes
from .relations import Relations
from .repairs import Repairs

_ENCLOSED = 0.75  # a trace this far inside a larger one is cut out of it whole
_SPARE = 1.06  # resampling needs a little room beyond the gap


def part(plane: Slice, relations: Relations, scale: Scale, repairs: Repairs) -> Slice:
    families: dict[tuple[int, str | None], list[str]] = defaultdict(list)
    for name in plane.regions:
        families[len(relations.hosts(name)), relations.host.get(name)].append(name)
    gap, hair = _SPARE * scale.gap, scale.hair
    parted: dict[str, Shape] = {}
    for (_, host), names in sorted(families.items(), key=lambda family: family[0][0]):
        regions = shapes(plane.regions[name] for name in names)
        thin = shapely.is_empty(grow(regions, -1.5 * hair))
        regions[thin] = shapely.buffer(regions[thin], 2 * hair, quad_segs=2)
        notes = [("widened", row) for row in np.flatnonzero(thin)]
        notes += _share_out(regions, np.array([name in plane.guessed for name in names]), gap, scale)
        if host is not None:
            room = grow(parted.get(host, shapely.Polygon()), -gap)
            shapely.prepare(room)
            outside = np.flatnonzero(~shapely.contains(room, regions))
            regions[outside] = _areas(shapely.intersection(regions[outside], room))
            notes += [("clipped", row) for row in outside]
        for row, region in enumerate(grow(grow(grow(regions, hair), -2 * hair), hair)):
            pieces = polygons_in(shapes([region if region.is_valid else made_valid(region)]))[0]
            areas = shapely.area(pieces)
            if len(pieces):
                parted[names[row]] = shapely.multipolygons(pieces[areas >= min((16 * hair) ** 2, areas.max() / 10)])
            else:
                notes.append(("lost", row))
        for kind, row in dict.fromkeys(notes):
            repairs.add(kind, names[row], plane.number)
    return replace(plane, regions=parted)


def _areas(geometries: Array) -> Array:
    """Without the lines and points that an intersection can leave."""
    for row in np.flatnonzero(~np.isin(shapely.get_type_id(geometries), (3, 6))):
        geometries[row] = shapely.MultiPolygon(list(polygons_in(geometries[row : row + 1])[0]))
    return geometries


def _share_out(regions: Array, guessed: Array, gap: float, scale: Scale) -> list[tuple[str, int]]:
    """Take from each region what belongs to another. Returns the kinds of repair, each with its region."""
    pieces, owner = polygons_in(grow(regions, gap / 2))
    a, b = shapely.STRtree(pieces).query(pieces, "intersects")
    areas = shapely.area(pieces)
    smaller_first = (areas[a] < areas[b]) | ((areas[a] == areas[b]) & (a < b))
    a, b = a[smaller_first & (owner[a] != owner[b])], b[smaller_first & (owner[a] != owner[b])]
    overlap = shapely.intersection(pieces[a], pieces[b])
    enclosed = (shapely.area(overlap) >= _ENCLOSED * areas[a]) & (areas[a] < _ENCLOSED * areas[b])
    # A guess gives way to a real trace, unless that one is all around it.
    uneven = guessed[owner[a]] != guessed[owner[b]]
    b_yields = enclosed | (uneven & guessed[owner[b]])
    a_yields = uneven & ~b_yields
    losses: dict[int, list[Shape]] = defaultdict(list)
    for loser, winner in zip(np.r_[b[b_yields], a[a_yields]], np.r_[a[b_yields], b[a_yields]], strict=True):
        losses[owner[loser]].append(pieces[winner])
    notes = [("cut_out", row) for row in owner[b[enclosed]]]

    even = ~a_yields & ~b_yields
    lenses, pair = polygons_in(overlap[even])
    first, second = a[even][pair], b[even][pair]
    for side, halves in zip((first, second), _halves(lenses, pieces[first], pieces[second], scale), strict=True):
        for row, half in zip(owner[side], halves, strict=True):
            losses[row].append(half)
    a, b = owner[a[~enclosed]], owner[b[~enclosed]]
    kinds = np.where(shapely.intersects(regions[a], regions[b]), "parted", "spaced").tolist()
    notes += zip(kinds * 2, np.r_[a, b], strict=True)
    for row, lost in losses.items():
        regions[row] -= shapely.buffer(shapely.union_all(lost), gap / 2, quad_segs=4)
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
        losses.append([shapely.union_all(group) for group in np.split(scraps[real], starts)])
    return losses[0], losses[1]
