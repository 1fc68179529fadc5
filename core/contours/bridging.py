"""Guess an object's shape between two traces."""

import numpy as np
import shapely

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
                guess = between(lower.regions[name], upper.regions[name], (plane.z - lower.z) / (upper.z - lower.z))
                if guess.area > 0:
                    plane.regions[name] = guess
                    plane.guessed |= {name}
                    repairs.add("bridged", name, plane.number)


def between(lower: Shape, upper: Shape, share: float) -> Shape:
    """A region `share` of the way from one to the other: what they have in common, grown into each in proportion."""
    below, above = (polygons_in(shapes([region]))[0] for region in (lower, upper))
    if len(below) == len(above) == 1 or not (lower & upper).area:
        start, end = shapely.get_coordinates(shapely.centroid([lower, upper]))
        below, above = _moved(below, share * (end - start)), _moved(above, (1 - share) * (start - end))
    common = shapely.union_all(below) & shapely.union_all(above)
    if not common.area:
        return shapely.union_all(below if share <= 0.5 else above)
    parts = [common]
    for pieces, weight in ((below, 1 - share), (above, share)):
        for piece in pieces:
            if (core := piece & common).area:
                farthest = shapely.distance(shapely.points(shapely.get_coordinates(piece)), core).max()
                parts.append(piece & core.buffer(weight * farthest))
    return shapely.union_all(polygons_in(shapes(parts))[0])


def _moved(polygons: Shape, shift: np.ndarray) -> Shape:
    return made_valid(shapely.transform(polygons, lambda points: points + shift))
