"""Guess an object's shape between two traces."""

import shapely

from ..arrays import Array
from .regions import Shape, Slice, made_valid, polygons_in, shapes
from .repairs import Repairs


def bridge(stack: list[Slice], longest: int, repairs: Repairs) -> None:
    """Fill in each object on the runs of up to `longest` sections that lack it."""
    last_seen: dict[str, int] = {}
    for index, upper in enumerate(stack):
        for name in upper.regions:
            start = last_seen.get(name, index)
            lower, last_seen[name] = stack[start], index
            for plane in stack[start + 1 : index] if index - start - 1 <= longest else ():
                guess = _guess(lower.regions[name], upper.regions[name], (plane.z - lower.z) / (upper.z - lower.z))
                if guess.area > 0:
                    plane.regions[name] = guess
                    plane.guessed |= {name}
                    repairs.add("bridged", name, plane.number)


def _guess(lower: Shape, upper: Shape, share: float) -> Shape:
    """Lone traces, and those that miss each other, are first slid to a common centre."""
    if shapely.get_num_geometries([lower, upper]).max() == 1 or not (lower & upper).area:
        start, end = shapely.get_coordinates(shapely.centroid([lower, upper]))
        lower, upper = _moved(lower, share * (end - start)), _moved(upper, (1 - share) * (start - end))
    return between(lower, upper, share)


def between(lower: Shape, upper: Shape, share: float) -> Shape:
    """A region `share` of the way from one to the other: what they have in common, grown into each in proportion."""
    common = lower & upper
    if not common.area:
        return lower if share <= 0.5 else upper
    parts = [common]
    for region, weight in ((lower, 1 - share), (upper, share)):
        for polygon in polygons_in(shapes([region]))[0]:
            if (core := polygon & common).area:
                farthest = shapely.distance(shapely.points(shapely.get_coordinates(polygon)), core).max()
                parts.append(polygon & core.buffer(weight * farthest, quad_segs=6))
    return shapely.union_all(polygons_in(shapes(parts))[0])


def _moved(region: Shape, shift: Array) -> Shape:
    return made_valid(shapely.transform(region, lambda points: points + shift))
