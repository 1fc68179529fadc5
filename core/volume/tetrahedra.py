"""The shapes of tetrahedra, and how they hang together. Vectors have x, y and z along their first axis."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, chunks, cross_columns, dot_columns, lookup, take
from ..mesh.triangles import corners

# Side `k` lies opposite corner `k`, and is wound outward.
SIDES = np.array([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]])
# The two sides that meet at edge `k` are those opposite the ends of edge `5 - k`.
EDGES = np.array([[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]])


def volumes(nodes: Array, tetrahedra: Array) -> Array:
    """Negative where a tetrahedron is inverted."""
    result = np.empty(len(tetrahedra))
    for rows in chunks(len(tetrahedra)):
        a, b, c, d = corners(nodes, tetrahedra[rows])
        result[rows] = dot_columns(cross_columns(b - a, c - a), d - a) / 6
    return result


def dihedral_range(nodes: Array, tetrahedra: Array) -> tuple[Array, Array]:
    """Each tetrahedron's smallest and largest dihedral angle, in degrees."""
    extremes = np.empty((2, len(tetrahedra)), np.float32)
    for rows in chunks(len(tetrahedra)):
        normals, sizes = _side_normals(corners(nodes, tetrahedra[rows]))
        cosines = np.stack([-dot_columns(normals[i], normals[j]) / (sizes[i] * sizes[j]) for i, j in EDGES])
        extremes[:, rows] = np.degrees(np.arccos(np.clip([cosines.max(axis=0), cosines.min(axis=0)], -1, 1)))
    return extremes[0], extremes[1]


def least_sines(points: Array) -> tuple[Array, Array]:
    """For `corners`: the least sine of a dihedral angle, which is negative if inverted, and the volume."""
    normals, sizes = _side_normals(points)
    six_volumes = dot_columns(normals[0], points[1] - points[0])
    edges = [points[i] - points[j] for i, j in EDGES[::-1]]
    ratios = [
        np.sqrt(dot_columns(edge, edge)) / (sizes[i] * sizes[j]) for edge, (i, j) in zip(edges, EDGES, strict=True)
    ]
    return six_volumes * np.min(ratios, axis=0), six_volumes / 6


def _side_normals(points: Array) -> tuple[list[Array], list[Array]]:
    u, v, w = points[1:] - points[0]
    normals = [cross_columns(w, v), cross_columns(u, w), cross_columns(v, u)]
    normals.insert(0, -normals[0] - normals[1] - normals[2])
    return normals, [np.sqrt(dot_columns(normal, normal)) + 1e-150 for normal in normals]


@dataclass(frozen=True, eq=False)
class Adjacency:
    """Sides are numbered four to a tetrahedron, and -1 stands for none.

    `mate` is the side that lies against each side, and `doubled` are sides that another repeats, facing the same way.
    For each given face, `behind` is the side that it is, and `ahead` the side that it is when turned over.
    """

    mate: Array
    doubled: Array
    behind: Array
    ahead: Array


def adjacency(tetrahedra: Array, faces: Array, node_count: int) -> Adjacency:
    count = 4 * len(tetrahedra)
    edge, last = np.empty(count + len(faces), np.int64), np.empty(count + len(faces), np.int32)
    for rows in chunks(len(tetrahedra)):
        sides = take(tetrahedra[rows].T, SIDES.T).transpose(0, 2, 1).reshape(3, -1)
        span = slice(4 * rows.start, 4 * rows.start + sides.shape[1])
        edge[span], last[span] = _halves_of_keys(sides, node_count)
    edge[count:], last[count:] = _halves_of_keys(faces.T, node_count)
    if 2 * node_count**3 >= 2**63:  # Ranks are smaller than the keys that they stand for.
        edge = np.unique(edge, return_inverse=True)[1].astype(np.int64, copy=False)
    edge *= 2 * node_count
    edge += last
    wanted, order = edge[count:].copy(), np.argsort(edge[:count]).astype(np.int32)
    keys = edge[order]
    del edge, last
    mate = np.full(count, -1, np.int32)
    pairs = np.flatnonzero(keys[:-1] ^ keys[1:] == 1)
    mate[order[pairs]], mate[order[pairs + 1]] = order[pairs + 1], order[pairs]
    side = np.append(order, np.int32(-1))
    return Adjacency(mate, order[1:][keys[1:] == keys[:-1]], side[lookup(keys, wanted)], side[lookup(keys, wanted ^ 1)])


def _halves_of_keys(triangles: Array, node_count: int) -> tuple[Array, Array]:
    """The two least nodes as one number; and twice the greatest, plus one for the way that they turn."""
    a, b, c = triangles.astype(np.int64)
    least, greatest = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    return least * node_count + (a + b + c - least - greatest), 2 * greatest + ((a < b) ^ (b < c) ^ (c < a))
