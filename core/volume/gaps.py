"""Where the surfaces of different bodies come closest."""

from typing import NamedTuple

import numpy as np

from ..arrays import take
from ..geometry.boxes import face_boxes, overlapping_boxes
from ..geometry.distances import triangle_to_triangle
from ..mesh.crossings import faces_meet
from ..progress import Progress, Steps
from .domain import Domain


class Approach(NamedTuple):
    distance: float
    bodies: tuple[int, int]
    place: list[float]


def closest_approach_steps(domain: Domain, within: float) -> Steps[Approach | None]:
    """The least distance between two bodies, if it is at most `within`. It is 0 just when they touch or cross."""
    vertices, faces, owner = domain.vertices, domain.faces, domain.owner[domain.shell]
    low, high = face_boxes(vertices, faces)
    closest = None
    for done, (a, b) in enumerate(overlapping_boxes(low - within / 2, high + within / 2)):
        yield Progress("measuring the gaps", min(1.0, done * 2e3 / len(faces)))
        foreign = owner[a] != owner[b]
        if not foreign.any():
            continue
        a, b = a[foreign], b[foreign]
        distances = triangle_to_triangle(take(vertices, faces[a]), take(vertices, faces[b]))
        distances = np.where(faces_meet(vertices, faces[a], faces[b]), 0, np.maximum(distances, 1e-300))
        if distances[row := distances.argmin()] <= (closest.distance if closest else within):
            one, other = sorted((int(owner[a[row]]), int(owner[b[row]])))
            closest = Approach(float(distances[row]), (one, other), vertices[faces[a[row]]].mean(axis=0).tolist())
            if not closest.distance:
                break
    return closest
