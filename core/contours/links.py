"""Follow a graph of which traces correspond.

Traces that overlap without a link become separate bodies. Linked traces that do not overlap get a corridor on an
extra plane between their sections; corridors that would cross go on different planes, one over the other.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely

from ..arrays import Array, components, offsets
from ..graphs import spanning_edges
from .bridging import between
from .model import Series
from .outlines import Outlines
from .regions import Shape, Slice, made_valid, polygons_in, shapes
from .repairs import Repairs


@dataclass(eq=False)
class Route:
    """One link, as the shape that it has on each plane from its lower section to its upper."""

    name: str
    section: int
    path: list[Shape]
    corridor: bool = False


@dataclass
class LinkGraph:
    """`routes[i]` cross the space above plane `i` of `stack`, each with the position of that plane in its path."""

    stack: list[Slice] = field(default_factory=list)
    routes: list[list[tuple[Route, int]]] = field(default_factory=list)


def given_routes(series: Series, stack: list[Slice]) -> list[list[Route]]:
    """The series' links, for the space above each plane."""
    traces = {section.number: section.traces for section in series.sections}
    by_section = defaultdict(list)
    for below, above in series.links or ():
        by_section[below[0]].append((traces[below[0]][below[1]], traces[above[0]][above[1]]))
    routes: list[list[Route]] = []
    for lower, upper in pairwise(stack):
        routes.append([])
        for pair in by_section[lower.number]:
            name = pair[0].name
            if name in lower.regions and name in upper.regions and all(len(trace.points) > 2 for trace in pair):
                drawn = [made_valid(shapely.Polygon(trace.points)) for trace in pair]
                ends = [shape & plane.regions[name] for shape, plane in zip(drawn, (lower, upper), strict=True)]
                if all(end.area > 1e-6 * shape.area for end, shape in zip(ends, drawn, strict=True)):  # not holes
                    routes[-1].append(Route(name, lower.number, ends, not (ends[0] & ends[1]).area))
        for name in sorted((lower.guessed | upper.guessed) & lower.regions.keys() & upper.regions.keys()):
            routes[-1].append(Route(name, lower.number, [lower.regions[name], upper.regions[name]]))
    return routes


def nearby_routes(stack: list[Slice], reach: float) -> list[list[Route]]:
    """Link what overlaps, and then, nearest first, the polygons within reach that nothing else connects."""
    planes = [polygons_in(shapes(plane.regions.values())) for plane in stack]
    names = [np.array(list(plane.regions), object)[row] for plane, (_, row) in zip(stack, planes, strict=True)]
    first = offsets(np.array([len(polygons) for polygons, _ in planes]))
    candidates = []
    for index, ((below, _), (above, _)) in enumerate(pairwise(planes)):
        a, b = shapely.STRtree(above).query(below, "dwithin", reach)
        same = names[index][a] == names[index + 1][b]
        a, b = a[same], b[same]
        distances = np.where(shapely.area(below[a] & above[b]) > 0, -1, shapely.distance(below[a], above[b]))
        candidates += [(distance, index, i, j) for distance, i, j in zip(distances, a, b, strict=True)]
    candidates.sort()
    nodes = np.array([(first[index] + i, first[index + 1] + j) for _, index, i, j in candidates]).reshape(-1, 2)
    routes: list[list[Route]] = [[] for _ in stack[1:]]
    for (distance, index, i, j), connects in zip(candidates, spanning_edges(*nodes.T), strict=True):
        if distance < 0 or connects:
            ends = [planes[index][0][i], planes[index + 1][0][j]]
            routes[index].append(Route(names[index][i], stack[index].number, ends, distance >= 0))
    return routes


def follow(stack: list[Slice], routes: list[list[Route]], gap: float) -> LinkGraph:
    graph = LinkGraph()
    for (lower, upper), crossing in zip(pairwise(stack), routes, strict=True):
        planes = [lower, *_extra_planes(crossing, lower, upper, gap)]
        graph.stack += planes
        graph.routes += [[(route, step) for route in crossing] for step in range(len(planes))]
    graph.stack.append(stack[-1])
    return graph


def _extra_planes(routes: list[Route], lower: Slice, upper: Slice, gap: float) -> list[Slice]:
    """Give each corridor the lowest plane on which it meets no other object's, and fill in every route's path."""
    levels: list[dict[Route, Shape]] = []
    for route in routes:
        if route.corridor:
            corridor = _corridor(*route.path)
            for level in levels:
                if not any(other.name != route.name and corridor.dwithin(taken, gap) for other, taken in level.items()):
                    level[route] = corridor
                    break
            else:
                levels.append({route: corridor})
    planes = []
    for step, level in enumerate(levels):
        share, parts = (step + 1) / (len(levels) + 1), defaultdict(list)
        for route in routes:
            if not route.corridor:
                shape = between(route.path[0], route.path[-1], share)
            else:
                ahead = any(route in later for later in levels[step + 1 :])
                shape = level.get(route, route.path[0 if ahead else -1])
            route.path.insert(-1, shape)
            parts[route.name].append(shape)
        regions = {name: shapely.union_all(group) for name, group in parts.items()}
        height = upper.z - lower.z
        reach = height / (len(levels) + 1) / 2
        moving = frozenset(route.name for route in level)
        planes.append(Slice(lower.number, lower.z + share * height, (reach, reach), regions, moving, extra=True))
    return planes


def drop_loose_ends(stack: list[Slice]) -> None:
    """Take off the extra planes what parting has left without a hold on the planes to either side."""
    for below, plane, above in zip(stack, stack[1:], stack[2:], strict=False):
        for name in list(plane.regions) if plane.extra else ():
            polygons = shapely.get_parts(plane.regions.pop(name))
            held = np.all([shapely.intersects(polygons, side.regions.get(name)) for side in (below, above)], axis=0)
            if held.any():
                plane.regions[name] = shapely.multipolygons(polygons[held])


def _corridor(below: Shape, above: Shape) -> Shape:
    """A band nearly as wide as the narrower end, from well inside one to well inside the other."""
    ends = shapely.buffer([below, above], 0)
    radius = 0.8 * shapely.length(shapely.maximum_inscribed_circle(ends)).min()
    return shapely.shortest_line(*shapely.buffer(ends, -radius)).buffer(radius)


def bodies(
    lower: Outlines, upper: Outlines, routes: list[tuple[Route, int]], names: list[str], host: Array, repairs: Repairs
) -> tuple[Array, Array]:
    """Number the polygons of two planes so that the linked ones, and no others, share a number."""
    owner, polygons = np.r_[lower.owner, upper.owner], np.r_[lower.polygons, upper.polygons]
    below, number_of = len(lower.owner), {name: number for number, name in enumerate(names)}
    a, b = shapely.STRtree(upper.polygons).query(lower.polygons, "intersects")
    a, b = a[owner[a] == owner[b + below]], b[owner[a] == owner[b + below]] + below
    joins = [np.empty((2, 0), np.int64)]
    for route, step in routes:
        own = np.flatnonzero(owner == number_of.get(route.name, -1))
        ends = shapes(route.path[step : step + 2])[(own >= below).astype(int)]
        shared = shapely.area(shapely.intersection(polygons[own], ends))
        own = own[shared > 0.1 * np.minimum(shapely.area(polygons[own]), shapely.area(ends))]
        joins.append(np.stack([own[:-1], own[1:]]))
        among = np.isin(a, own) & np.isin(b, own)
        if route.corridor and len(set(components(len(owner), a[among], b[among])[own])) + (not among.any()) != 1:
            repairs.add("not_joined", route.name, route.section)
    body = components(len(owner), *np.concatenate(joins, axis=1))
    # What lies inside a host could not pass through its end walls, so a host follows its overlaps.
    hosting = np.isin(owner[a], host)
    for row in a[hosting & (body[a] != body[b])]:
        repairs.add("not_separated", names[owner[row]], lower.plane.number)
    body = components(len(owner), *np.concatenate([*joins, np.stack([a[hosting], b[hosting]])], axis=1))
    return body[:below], body[below:]
