"""A soma as a smooth, star-shaped body: each ray from its centre leaves it once."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ..arrays import Array, contiguous, dot, norm, sum_by, unit
from ..mesh.icosphere import icosphere
from ..mesh.normals import face_normals
from ..morphology.skeleton import Skeleton, Soma

# Reaches are blended over about 1/sqrt(this) radians, which irons out the creases between balls.
SHARPNESS = 50.0
# A bent chain of balls leaves some rays almost at once, so no reach falls below this share of the ellipsoid's.
LEAST_REACH = 0.4
# The centroid serves as the centre only if it lies this deep, as a share of the depth of the soma's middle.
LEAST_DEPTH = 0.6
# Each fit spreads the rays better for the next. A body five times as long as it is wide needs this many.
FITS = 3
# The blended reaches are kept as a Fourier series in both polar angles. Blending leaves nothing above this order.
ORDER = 20
# A stem's flare stands for a swelling up to this many times as wide. Grown over that too, the soma would swallow the
# low forks of thick trunks.
FLARED = 1.5


@cache
def rays() -> tuple[Array, Array]:
    """Directions all over the unit sphere, and the share of it that each stands for."""
    points, faces = icosphere(3)
    shares = sum_by(faces.ravel(), np.repeat(norm(face_normals(points, faces)), 3), len(points))
    return points, shares / shares.sum()


def _waves(angles: Array) -> Array:
    phases = np.outer(np.arange(ORDER + 1, dtype=np.float32), angles.astype(np.float32))
    return np.concatenate([np.cos(phases), np.sin(phases[1:])])


@cache
def _blending() -> tuple[Array, Array]:
    """The rays' weights at each point of a grid of polar angles, and the matrix from a row of it to its series."""
    angles = np.linspace(0, 2 * np.pi, 2 * ORDER + 1, endpoint=False)
    polar, azimuth = (grid.ravel() for grid in np.meshgrid(angles, angles, indexing="ij"))
    grid = np.column_stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)])
    weights = np.exp((SHARPNESS * grid @ rays()[0].T).astype(np.float32)) * rays()[1]
    return weights / weights.sum(axis=1, keepdims=True), np.linalg.inv(_waves(angles).T.astype(float))


@dataclass(frozen=True, eq=False)
class StarSoma:
    """An ellipsoid with the symmetric matrix `axes`, scaled by `reaches` along the unit sphere's `rays()`.

    The skeleton's `node` lies inside it.
    """

    node: int
    centre: Array
    axes: Array
    reaches: Array

    @cached_property
    def radius(self) -> float:
        """Half the body's width."""
        return float(np.sqrt(np.linalg.eigvalsh(self.axes)[:2].prod()) * np.median(self.reaches))

    @property
    def extent(self) -> float:
        return float(norm(rays()[0] @ self.axes * self.reaches[:, None]).max())

    @property
    def volume(self) -> float:
        return float(4 / 3 * np.pi * np.linalg.det(self.axes) * rays()[1] @ self.reaches**3)

    def direction(self, points: Array) -> Array:
        """Where each point lies over the unit sphere."""
        directions = unit((points - self.centre) @ np.linalg.inv(self.axes))
        return np.where(directions.any(axis=1, keepdims=True), directions, [1.0, 0.0, 0.0])

    @cached_property
    def _series(self) -> Array:
        """Blending the cubes of the reaches keeps the volume."""
        weights, transform = _blending()
        blended = np.cbrt(weights @ self.reaches**3).reshape(transform.shape)
        return (transform @ blended @ transform.T).astype(np.float32)

    def reach(self, directions: Array) -> Array:
        """The smooth surface's scale over the ellipsoid's."""
        x, y, z = contiguous(directions.T)
        along_meridians = self._series.T @ _waves(np.arctan2(np.hypot(x, y), z))
        return np.einsum("kn,kn->n", along_meridians, _waves(np.arctan2(y, x))).astype(float)

    def surface(self, directions: Array) -> Array:
        return self.centre + directions @ self.axes * self.reach(directions)[:, None]

    def normal(self, points: Array) -> Array:
        return unit(self.direction(points) @ np.linalg.inv(self.axes))

    def height(self, points: Array) -> Array:
        """About how far each point is above the surface; negative inside."""
        return dot(points - self.surface(self.direction(points)), self.normal(points))


def star_somata(skeleton: Skeleton) -> list[StarSoma]:
    """The skeleton's somata, the main one first."""
    nodes, first = np.unique(skeleton.soma_nodes, return_index=True)
    stars = [_fitted(skeleton.somata[row], node) for node, row in zip(nodes.tolist(), first.tolist(), strict=True)]
    if not len(skeleton.swellings):
        return stars
    centres, radii = skeleton.traced.points[skeleton.swellings], skeleton.traced.radii[skeleton.swellings]
    body = np.argmin([soma.surface(centres)[0] for soma in skeleton.somata], axis=0)
    stems = np.isin(skeleton.parents, nodes)
    for start, radius in zip(skeleton.points[stems], skeleton.radii[stems], strict=True):
        body[(radii < FLARED * radius) & (norm(centres - start) < radii)] = -1
    return [_swollen(star, centres[body == row], radii[body == row]) for star, row in zip(stars, first, strict=True)]


def _swollen(star: StarSoma, centres: Array, radii: Array) -> StarSoma:
    """The soma grown over these balls."""
    stretched, reaches = rays()[0] @ star.axes, star.reaches
    for centre, radius in zip(centres, radii, strict=True):
        exits = Soma(centre[None], radius[None]).exits(star.centre, unit(stretched))
        reaches = np.maximum(reaches, exits / norm(stretched))
    return replace(star, reaches=reaches)


def _fitted(soma: Soma, node: int) -> StarSoma:
    """The ellipsoid is the one with the soma's own moments of inertia."""
    points, shares = rays()
    if soma.is_ball:
        return StarSoma(node, soma.centres[0], soma.radii[0] * np.eye(3), np.ones(len(points)))
    centre, axes = soma.middle, np.diag(np.ptp(soma.box, axis=0)) / 2

    def reaches() -> Array:
        stretched = points @ axes
        return soma.exits(centre, unit(stretched)) / norm(stretched)

    for _ in range(FITS):
        lengths = reaches()
        exits, weights = points @ axes * lengths[:, None], shares * lengths**3 / (shares @ lengths**3)
        # Each ray stands for a thin cone, whose mean lies at 3/4 of its length and its mean square at 3/5.
        shift = 3 / 4 * weights @ exits
        there, middle = soma.nearest(np.stack([centre + shift, soma.middle]))[0]
        shift *= there <= LEAST_DEPTH * middle
        squares, frame = np.linalg.eigh(5 * (3 / 5 * (exits.T * weights) @ exits - np.outer(shift, shift)))
        centre, axes = centre + shift, frame * np.sqrt(squares) @ frame.T
    return StarSoma(node, centre, axes, np.maximum(reaches(), LEAST_REACH))
