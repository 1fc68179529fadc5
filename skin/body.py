"""The soma before its neurites pull on it: a smooth, star-shaped body."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Array, dot, norm, unit
from ..core.mesh.icosphere import icosphere
from ..core.morphology.model import Repair
from ..core.morphology.skeleton import Skeleton

# A soma must be this much wider than its widest neurite to have a face for it.
WIDER_THAN_NEURITE = 1.25
# Reaches are blended over about 1/sqrt(this) radians, which irons out the creases between balls.
SHARPNESS = 30.0
# A pulled face starts this much wider than its neurite, so that the soma flares into it.
FLARE = 1.5
# The icosphere's level, and the angular radii of pulled faces past which it is one and two less.
FINEST, COARSER_PAST = 3, (0.4, 0.7)


@dataclass(frozen=True, eq=False)
class Body:
    """An ellipsoid with the symmetric matrix `axes`, scaled by `reaches` in the unit sphere's directions `rays`."""

    centre: Array
    axes: Array
    rays: Array
    reaches: Array

    @property
    def radius(self) -> float:
        """Half the body's width."""
        return float(np.sqrt(np.linalg.eigvalsh(self.axes)[:2].prod()) * np.median(self.reaches))

    @property
    def extent(self) -> float:
        return float(norm(self.rays @ self.axes * self.reaches[:, None]).max())

    def direction(self, points: Array) -> Array:
        """Where each point lies over the unit sphere."""
        directions = unit((points - self.centre) @ np.linalg.inv(self.axes))
        return np.where(directions.any(axis=1, keepdims=True), directions, [1.0, 0.0, 0.0])

    def surface(self, directions: Array) -> Array:
        weights = np.exp(SHARPNESS * (directions @ self.rays.T - 1))
        return self.centre + directions @ self.axes * (weights @ self.reaches / weights.sum(axis=1))[:, None]

    def normal(self, points: Array) -> Array:
        return unit(self.direction(points) @ np.linalg.inv(self.axes))

    def height(self, points: Array) -> Array:
        """About how far each point is above the surface; negative inside."""
        return dot(points - self.surface(self.direction(points)), self.normal(points))


def soma_body(skeleton: Skeleton) -> tuple[Body | None, Repair]:
    """The skeleton's soma, widened if a neurite is thicker than it."""
    widened = Repair("soma_widened", 0, "")
    if skeleton.soma is None:
        return None, widened
    centres, radii = skeleton.soma.centres, skeleton.soma.radii.copy()
    needed = WIDER_THAN_NEURITE * skeleton.radii[skeleton.parents == 0].max(initial=0)
    if radii[0] < needed:
        message = f"widened the soma's radius from {radii[0]:.3g} to {needed:.3g}, to carry its thickest neurite"
        radii[0], widened = needed, Repair(widened.kind, 1, message)
    weights = radii**3 / (radii**3).sum()
    centre = weights @ centres
    centres = centres - centre
    squares, frame = np.linalg.eigh(3 * (centres.T * weights) @ centres + weights @ radii**2 * np.eye(3))
    axes = frame * np.sqrt(squares) @ frame.T
    rays = icosphere(3)[0]
    # A bent chain of balls can leave its own centre outside, so no reach falls below half the ellipsoid's.
    reaches = np.maximum(_last_exits(unit(rays @ axes), centres, radii) / norm(rays @ axes), 0.5)
    return Body(centre, axes, rays, reaches), widened


def plan_faces(corners: Array, radius: float) -> tuple[Array, int]:
    """The angular radius of each neurite's face, given its frame's half diagonal, and the icosphere's level.

    Many fine edges at the corner of one large face would pucker there, so thick neurites get a coarser sphere.
    """
    angles = np.arctan(FLARE * corners / radius)
    return angles, FINEST - int(np.searchsorted(COARSER_PAST, np.median(angles) if len(angles) else 0))


def _last_exits(directions: Array, centres: Array, radii: Array) -> Array:
    """How far each ray from the origin runs before it leaves the balls for good."""
    exits = np.zeros(len(directions))
    for centre, radius in zip(centres, radii, strict=True):
        along = directions @ centre
        chord = radius**2 - centre @ centre + along**2
        exits = np.maximum(exits, np.where(chord > 0, along + np.sqrt(np.abs(chord)), 0))
    return exits
