"""Where spines meet the wall."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array, dot, norm
from ..mesh.topology import touching
from ..mesh.wall import Wall
from .model import PerSpine
from .shape import Shapes

# The least cosine between the wall's normals under a foot's middle and at its rim.
_STEEPEST_RIM = 0.35
# In fillet heights. Where the wall rises more round a foot, as in the crotch of a fork, the fillet would run into it.
_HIGHEST_RIM = 0.5
_NEWTON_STEPS = 4


@dataclass(frozen=True, eq=False)
class Feet(PerSpine):
    """For each spine, a ring on the wall that is a circle when seen along the axis, and the face under each corner.

    `drops` are the corners' heights above the base, and `sound` says whether the wall there can take a spine.
    """

    rings: Array
    faces: Array
    drops: Array
    reach: Array
    sound: Array

    @classmethod
    def of(cls, wall: Wall, shapes: Shapes, face: Array, corners: int) -> Self:
        angle = np.arange(corners)[:, None] * (2 * np.pi / corners)
        spokes = np.cos(angle) * shapes.lean[:, None] + np.sin(angle) * shapes.side[:, None]
        circle = (shapes.base[:, None] + shapes.foot[:, None, None] * spokes).reshape(-1, 3)
        up, face, foot = (np.repeat(each, corners, axis=0) for each in (shapes.up, face, shapes.foot))
        drop = np.zeros(len(circle))
        for _ in range(_NEWTON_STEPS):
            points = circle + drop[:, None] * up
            spots = wall.project(points, face)
            face, cosine = spots.face, dot(spots.normals, up)
            step = dot(spots.points - points, spots.normals) / np.maximum(cosine, _STEEPEST_RIM)
            drop = np.clip(drop + step, -foot, foot)
        sound = ((np.abs(step) < 0.05 * foot) & (cosine > _STEEPEST_RIM)).reshape(-1, corners).all(axis=1)
        rings, drops = (circle + drop[:, None] * up).reshape(-1, corners, 3), drop.reshape(-1, corners)
        sound &= drops.max(axis=1) < _HIGHEST_RIM * shapes.fillet
        # The normals beside a cut's sharp rim are not the wall's, and that rim must stay as it is.
        sound &= ~touching(wall.faces[face], wall.beside_cuts).reshape(-1, corners).any(axis=1)
        return cls(rings, face.reshape(-1, corners), drops, norm(rings - shapes.base[:, None]).max(axis=1), sound)
