"""The soma as an elastic body of tetrahedra, which its neurites pull out of shape."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, cross, dot, max_by, mean_by, norm, unit
from ..mesh.icosphere import icosphere
from ..scaffold.star_soma import StarSoma, rays
from .elasticity import displacements, fill, stiffness
from .options import POISSON

# 162 nodes on the surface. The solve is dense, so the next level would take sixty times as long.
ICOSPHERE_LEVEL = 2
# A neurite pulls at least one quad.
FEWEST_PULLED = 4


def pull_soma(soma: StarSoma, directions: Array, pulls: Array, widths: Array, poisson: float) -> StarSoma:
    """The soma with the surface of its `deformed` mesh. Arguments are as for that.

    Its size at rest is the one that gives the traced volume at the usual ratio. So a lower ratio still makes it swell.
    """
    if not pulls.any():
        return soma
    reaches = {}
    for ratio in {poisson, POISSON}:
        rest, moved, triangles = deformed(soma, directions, pulls, widths, ratio)
        # The facets cut inside the smooth body, before and after alike, so only their change is taken over.
        reaches[ratio] = soma.reaches * _reaches(moved, triangles) / _reaches(rest, triangles)
    size = np.cbrt(soma.volume / replace(soma, reaches=reaches[POISSON]).volume)
    return replace(soma, reaches=size * reaches[poisson])


def deformed(
    soma: StarSoma, directions: Array, pulls: Array, widths: Array, poisson: float
) -> tuple[Array, Array, Array]:
    """The surface nodes (nodes, 3) of the soma's mesh at rest and when pulled, and their triangles.

    Neurites of radius `widths` leave in the unit `directions` (neurites, 3), and start `pulls` above the surface.
    All lengths are in the coordinates in which the soma's ellipsoid is the unit sphere, but the solve is in space.
    """
    sphere, triangles = icosphere(ICOSPHERE_LEVEL)
    rest = sphere * soma.reach(sphere)[:, None]
    nodes, tetrahedra = fill(rest @ soma.axes, triangles)
    pulled, neurite = _pulled_nodes(sphere, directions, widths)

    # Each patch is centred on its neurite, given its diameter, and lifted to its start.
    axes, count = directions[neurite], len(directions)
    spokes = sphere[pulled] - dot(sphere[pulled], axes)[:, None] * axes
    spokes -= mean_by(neurite, spokes, count)[neurite]
    spokes *= np.minimum(widths / max_by(neurite, norm(spokes), count, 1e-9), 1)[neurite, None]
    feet = unit(spokes + axes * np.sqrt(np.maximum(1 - dot(spokes, spokes), 0))[:, None])
    targets = feet * soma.reach(feet)[:, None] + axes * pulls[neurite, None]

    # The centre is held too, or a lone neurite would only drag the soma along.
    held, moves = np.r_[pulled, len(nodes) - 1], np.vstack([(targets - rest[pulled]) @ soma.axes, np.zeros(3)])
    field = displacements(stiffness(nodes, tetrahedra, poisson), held, moves)
    return rest, rest + field[: len(rest)] @ np.linalg.inv(soma.axes), triangles


def _pulled_nodes(sphere: Array, directions: Array, widths: Array) -> tuple[Array, Array]:
    """The nodes under each neurite, or else the nearest quad's, and their neurites. The nearer of two gets a node."""
    cosines = sphere @ directions.T
    rims = np.minimum(np.sqrt(np.maximum(1 - widths**2, 0)), np.sort(cosines, axis=0)[-FEWEST_PULLED])
    claims = np.where(cosines >= rims, cosines, -np.inf)
    pulled = np.flatnonzero(np.isfinite(claims).any(axis=1))
    return pulled, claims[pulled].argmax(axis=1)


def _reaches(nodes: Array, triangles: Array) -> Array:
    """How far from the origin each of the `rays` last leaves a closed surface around it."""
    corners = nodes[triangles.T]
    sides = cross(np.roll(corners, -1, axis=0), np.roll(corners, -2, axis=0))
    weights = sides @ rays()[0].T
    triangle, ray = np.nonzero((weights > -1e-9).all(axis=0))
    distances = dot(sides[0], corners[0])[triangle] / weights[:, triangle, ray].sum(axis=0)
    return max_by(ray, distances, len(rays()[0]), 0)
