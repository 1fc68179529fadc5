"""How far a mesh's vertices lie from the traced surface."""

from typing import Any

import numpy as np

from ..arrays import Array, chunks, max_by, take
from ..mesh.model import Mesh
from ..morphology.clean import clean
from ..morphology.model import SOMA, Morphology
from ..morphology.solid import TracedSolid
from ..options import TracingOptions

# In radii: a vertex is compared with every cone this near, and with its own however far that is.
MARGIN = 0.5
PLACES = 10
# In radii: vertices nearer than this to a worse place, or on the same segment, are that place again.
_SAME_PLACE = 10
_FACES_PROBED = 5000
_CHUNK = 1 << 15


def deviation(vertices: Array, segment: Array, morphology: Morphology) -> Array:
    """Each vertex's height above the traced surface, in local radii; negative inside.

    `segment` and `morphology` are those of the mesh, whose tracing is in the mesh's units and has been repaired.
    """
    solid, result = clean(morphology, TracingOptions()).solid, np.empty(len(vertices), np.float32)
    for rows in chunks(len(vertices), _CHUNK):
        height, radius = _heights(solid, vertices[rows].astype(float), segment[rows])
        result[rows] = height / radius
    return result


def tracing_error(mesh: Mesh, solid: TracedSolid) -> dict[str, float] | None:
    """How far the neurites' faces lie from the traced surface, in local radii. None if there is no neurite."""
    if mesh.segment is None or mesh.neurite_type is None:
        return None
    random = np.random.default_rng(0)
    faces = mesh.faces[random.integers(len(mesh.faces), size=_FACES_PROBED)]
    faces = faces[(mesh.neurite_type[faces] != SOMA).all(axis=1) | (not solid.somata)]
    if not len(faces):
        return None
    probes = np.einsum("ij,ijk->ik", random.dirichlet(np.ones(3), len(faces)), mesh.vertices[faces])
    error = np.divide(*_heights(solid, probes, mesh.segment[faces[:, 0]]))
    median, p95 = np.percentile(np.abs(error), [50, 95])
    return {"bias": float(np.median(error)), "median": float(median), "p95": float(p95)}


def worst_places(solid: TracedSolid, vertices: Array, segment: Array, ids: Array, probes: int) -> list[dict[str, Any]]:
    """The places that deviate most in local radii, the worst first. `probes` vertices are measured in full.

    Half of them are spread evenly. The rest are those furthest from their own cone, among many times as many.
    """
    cable, cones = solid.cable, solid.cable.cone
    rows = np.arange(0, len(vertices), 2 * len(vertices) // probes + 1)
    if len(cable):
        # An odd step meets every ring of a tube, each at another side.
        many = np.arange(0, len(vertices), len(vertices) // (20 * probes) | 1)
        many = many[cones[segment[many]] >= 0]
        cone = cones[segment[many]]
        points = take(vertices, many).astype(float)
        error = np.abs(cable.distances(points, cone)) / cable.radii_at(points, cone)
        suspects = np.flatnonzero(error == max_by(cone, error, len(cable))[cone])
        rows = np.r_[rows, many[suspects[np.argsort(-error[suspects], kind="stable")[: probes // 2]]]]
    points = vertices[rows].astype(float)
    height, radius = _heights(solid, points, segment[rows])
    error = np.abs(height / radius)
    places: list[dict[str, Any]] = []
    while len(places) < PLACES and error.max() > 0:
        row = error.argmax()
        sample = int(ids[segment[rows[row]]])
        found = {"deviation": float(height[row] / radius[row]), "distance": float(height[row])}
        places.append({"sample": sample, "at": points[row].tolist(), **found})
        near = ((points - points[row]) ** 2).sum(axis=1) < (_SAME_PLACE * np.minimum(radius, radius[row])) ** 2
        error[near | (segment[rows] == segment[rows[row]])] = 0
    return places


def _heights(solid: TracedSolid, points: Array, segment: Array) -> tuple[Array, Array]:
    """Each point's least height above a cone near it, that of its own `segment` or a soma, and the radius there."""
    cable, own = solid.cable, solid.cable.cone[segment]
    height, radius, rows = np.full(len(points), np.inf), np.ones(len(points)), np.flatnonzero(own >= 0)
    height[rows] = cable.distances(take(points, rows), own[rows])
    reach = np.zeros(len(points))
    reach[rows] = np.clip(height[rows], 0, MARGIN * cable.r1[own[rows]])
    above, other = cable.deepest(points, reach)
    height, cone = np.minimum(height, above), np.where(above < height, other, own)
    rows = np.flatnonzero(cone >= 0)
    radius[rows] = cable.radii_at(take(points, rows), cone[rows])
    if solid.somata:
        above, nearest = solid.above_somata(points, MARGIN)
        far = np.flatnonzero(np.isinf(above) & (own < 0))
        above[far], nearest[far] = solid.above_somata(points[far], np.inf)
        sizes = np.array([soma.radii[0] for soma in solid.somata])
        height, radius = np.minimum(height, above), np.where(above < height, sizes[nearest], radius)
    return np.where(np.isfinite(height), height, 0), radius
