"""The steps of isotropic remeshing (Botsch and Kobbelt 2004, doi:10.1145/1057432.1057457), with a graded edge length:
split long edges, collapse short ones, equalize valences, and relax tangentially. `remesher.py` puts them together.

Each step works on a batch of edges at once. It needs an oriented manifold whose border is locked, and leaves one. None
checks whether faces cross.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, cross, dot, mask_of, mean_by, min_by, norm, take, unit
from .surface import Surface
from .topology import NEXT, touching, uncollapsed

# As shares of the wanted length. The paper's 4/5 for short edges would undo each split of an edge just over 4/3.
LONG, SHORT = 4 / 3, 0.66
# A collapse may turn a face as far as this cosine, and make an edge this many times the sum of its ends' sizes.
_MOST_TURN, _LONGEST_AFTER_COLLAPSE = 0.2, 0.8
# A flip may spoil the sine of an angle, or the cosine between two faces, down to these. Past the last is a fold.
_FAIR_SINE, _FAIR_FOLD, _FOLDED = 0.4, 0.5, 0.35
# A flip that gains less could be undone by the next.
_LEAST_GAIN = 0.01
# Moving all the way would make neighbours swap places.
_SMOOTHING_RATE = 0.7
# Grading stops where it would change sizes by under a tenth.
_NOTABLY_LOWER = 0.9
# Twice the area of a face that is a mere speck, over its wanted edge length squared.
_SPECK = 0.03
_NONE = np.iinfo(np.int64).max


def relative_lengths(surface: Surface) -> Array:
    """Each edge's length over the length wanted there."""
    edges = surface.edges()
    length = norm(take(surface.points, edges.a) - take(surface.points, edges.b))
    return 2 * length / (surface.size.take(edges.a) + surface.size.take(edges.b))


def split_long_edges(surface: Surface, above: float = LONG) -> int:
    edges, locked = surface.edges(), surface.locked
    rows = np.flatnonzero(relative_lengths(surface) > above)
    a, b = edges.a[rows], edges.b[rows]
    a, b = np.where(locked[b], (b, a), (a, b))
    # Beside an edge that cannot be split, halving the others over and over would only make slivers.
    start, free = take(surface.points, a), ~locked[b]
    length = norm(take(surface.points, b) - start)
    for corner in (edges.c[rows], edges.d[rows]):
        free &= ~(locked[a] & locked[corner]) | (length > norm(take(surface.points, corner) - start))
    return split_edges(surface, rows[free])


def split_edges(surface: Surface, rows: Array) -> int:
    """Halve these edges. The new vertices come last, in the same order, and are free."""
    if not len(rows):
        return 0
    edges, faces, count = surface.edges(), surface.faces, len(surface.points)
    a, b = edges.a[rows], edges.b[rows]
    heir = np.where(surface.locked[a] | (~surface.locked[b] & (surface.size[b] < surface.size[a])), b, a)
    surface.select_vertices(np.concatenate([np.arange(count), heir]), faces)
    points = surface.points
    points[count:] = (take(points, a) + take(points, b)) / 2
    surface.size[count:] = (surface.size[a] + surface.size[b]) / 2
    surface.locked[count:], surface.unseen[count:] = False, 0

    middles = np.full(faces.shape, -1)
    middles.ravel()[edges.left[rows]] = middles.ravel()[edges.right[rows]] = count + np.arange(len(rows))
    done = []
    while len(faces):
        cut = (middles[:, 0] & middles[:, 1] & middles[:, 2]) >= 0
        done.append(faces.compress(~cut, axis=0))
        faces, middles = faces.compress(cut, axis=0), middles.compress(cut, axis=0)
        sides = take(points, faces[:, NEXT]) - take(points, faces)
        longest = np.where(middles >= 0, dot(sides, sides), -1).argmax(axis=1)
        turned = 3 * np.arange(len(faces)) + (longest + np.arange(3)[:, None]) % 3
        (p, q, r), (pq, qr, rp) = faces.ravel()[turned], middles.ravel()[turned]
        whole = np.full(len(faces), -1)
        faces = np.concatenate([np.column_stack([p, pq, r]), np.column_stack([pq, q, r])])
        middles = np.concatenate([np.column_stack([whole, whole, rp]), np.column_stack([whole, qr, whole])])
    surface.faces = np.concatenate(done)
    return len(rows)


def collapse_short_edges(surface: Surface, below: float = SHORT) -> int:
    edges, length = surface.edges(), relative_lengths(surface)
    rows = np.flatnonzero((length < below) & ~surface.locked[edges.a] & ~surface.locked[edges.b])
    return collapse_edges(surface, rows, length[rows] * (1 + _scatter(length[rows])))


def collapse_edges(
    surface: Surface, rows: Array, cost: Array, accept: Callable[[Array, Array, Array], Array] | None = None
) -> int:
    """Merge the ends of as many of these edges as can go at once, cheapest first. Each end needs its whole fan.

    The merged vertex lies halfway along its edge. `accept` sees the old corners, new corners and wanted
    sizes of the faces that would move, and says which may; by default, those that neither turn over nor grow long.
    """
    if not len(rows):
        return 0
    edges, count, valence = surface.edges(), len(surface.points), surface.valence()
    order = np.argsort(cost, kind="stable")
    order = order[(valence[edges.c[rows[order]]] > 3) & (valence[edges.d[rows[order]]] > 3)]
    a, b = edges.a[rows[order]], edges.b[rows[order]]
    chosen = _far_apart(surface, a, b)
    a, b = a[chosen], b[chosen]
    merged = take(surface.points, a) + (take(surface.points, b) - take(surface.points, a)) / 2

    collapse_at = np.full(count, -1, np.int64)
    collapse_at[a] = collapse_at[b] = np.arange(len(a))
    faces = surface.faces.compress(touching(surface.faces, collapse_at >= 0), axis=0)
    marks = collapse_at[faces]
    moved, collapse = marks >= 0, np.maximum(np.maximum(marks[:, 0], marks[:, 1]), marks[:, 2])
    # The link condition: the two ends have just two neighbours in common.
    neighbours = np.sort(marks[moved] * count + faces[:, NEXT][moved])
    allowed = np.bincount(neighbours[1:][neighbours[1:] == neighbours[:-1]] // count, minlength=len(a)) == 2
    stays = moved.sum(axis=1) == 1
    faces, moved, collapse = faces[stays], moved[stays], collapse[stays]
    before = take(surface.points, faces)
    after = before.copy()
    after[moved] = take(merged, collapse)
    allowed[collapse[~(accept or _stays_sound)(before, after, surface.size[faces])]] = False

    a, b = a[allowed], b[allowed]
    if len(a):
        kept = np.where(surface.size[b] < surface.size[a], b, a)
        target = np.arange(count)
        target[a] = target[b] = kept
        surface.points[kept] = merged[allowed]
        remains = target == np.arange(count)
        faces = (np.cumsum(remains) - 1).take(target).take(surface.faces)
        surface.select_vertices(np.flatnonzero(remains), faces.compress(uncollapsed(faces), axis=0))
    return len(a)


def _stays_sound(before: Array, after: Array, size: Array) -> Array:
    old = cross(before[:, 1] - before[:, 0], before[:, 2] - before[:, 0])
    sides = after[:, NEXT] - after
    new = cross(sides[:, 0], sides[:, 1])
    long = dot(sides, sides) > (_LONGEST_AFTER_COLLAPSE * (size + size[:, NEXT])) ** 2
    # Which way a speck faces means nothing, and must not keep it from going.
    speck = norm(old) < _SPECK * size[:, 0] ** 2
    return ((dot(old, new) > _MOST_TURN * norm(old) * norm(new)) | speck) & ~(long[:, 0] | long[:, 1] | long[:, 2])


def _far_apart(surface: Surface, a: Array, b: Array) -> Array:
    """Choose edges, earlier ones first, such that no face touches two."""
    count = len(surface.points)
    chosen, waiting = np.zeros(len(a), bool), np.arange(len(a))
    faces = surface.faces
    for _ in range(3):
        first = min_by(np.concatenate([a[waiting], b[waiting]]), np.tile(waiting, 2), count, _NONE)
        faces = faces.compress(touching(faces, first < _NONE), axis=0)
        claim = first[faces.T].min(axis=0)
        for column in faces.T:
            np.minimum.at(first, column, claim)
        winners = waiting[(first[a[waiting]] == waiting) & (first[b[waiting]] == waiting)]
        chosen[winners] = True
        taken = mask_of(np.concatenate([a[winners], b[winners]]), count)
        taken[faces.compress(touching(faces, taken), axis=0)] = True
        waiting = waiting[~(taken[a[waiting]] | taken[b[waiting]])]
        if not len(waiting):
            break
    return chosen


def _scatter(lengths: Array) -> Array:
    """Noise in [0, 1) that changes as vertices move, so that a refused edge does not block others for ever."""
    return lengths * 4099 % 1


def equalize_valences(surface: Surface) -> int:
    """Flip edges towards valence 6, unless that makes a thin triangle or a fold."""
    edges, valence = surface.edges(), surface.valence()
    gain = valence[edges.a] + valence[edges.b] - valence[edges.c] - valence[edges.d] - 2
    rows = np.flatnonzero(gain > 0)
    thin_before, thin_after, fold_before, fold_after = flip_outlook(surface, rows)
    good = (thin_after > np.minimum(thin_before, _FAIR_SINE)) & (fold_after > np.minimum(fold_before, _FAIR_FOLD))
    return flip_edges(surface, rows[good], -gain[rows[good]] - thin_after[good])


def widen_angles(surface: Surface, below: float = 0.6) -> int:
    """Flip the edges of triangles whose smallest angle's sine is below this, or of folds, where that helps."""
    edges = surface.edges()
    normals, min_sine = normals_and_min_sines(*take(surface.points, surface.faces.T))
    left, right = edges.left // 3, edges.right // 3
    folded = dot(take(normals, left), take(normals, right)) < _FOLDED
    rows = np.flatnonzero((min_sine[left] < below) | (min_sine[right] < below) | folded)
    thin_before, thin_after, fold_before, fold_after = flip_outlook(surface, rows)
    gain = thin_after - thin_before + np.minimum(fold_after, _FAIR_FOLD) - np.minimum(fold_before, _FAIR_FOLD)
    return flip_edges(surface, rows[gain > _LEAST_GAIN], -gain[gain > _LEAST_GAIN])


def normals_and_min_sines(a: Array, b: Array, c: Array) -> tuple[Array, Array]:
    """Unit normals, and the sine of each triangle's smallest angle."""
    u, v, w = b - a, c - b, a - c
    normal = cross(u, v)
    twice_area, uu, vv, ww = norm(normal) + 1e-150, dot(u, u), dot(v, v), dot(w, w)
    two_longest = np.sqrt(np.maximum(np.maximum(uu * vv, vv * ww), ww * uu) + 1e-200)
    return normal / twice_area[..., None], twice_area / two_longest


def flip_outlook(surface: Surface, rows: Array) -> tuple[Array, Array, Array, Array]:
    """For each edge: the thinner face's min_sine before and after a flip, then the cosine between the two faces."""
    edges = surface.edges()
    a, b, c, d = edges.a[rows], edges.b[rows], edges.c[rows], edges.d[rows]
    triangles = np.array([[a, b, c, d], [b, a, a, b], [c, d, d, c]])
    normals, min_sine = normals_and_min_sines(*take(surface.points, triangles))
    before, after = dot(normals[0], normals[1]), dot(normals[2], normals[3])
    return min_sine[:2].min(axis=0), min_sine[2:].min(axis=0), before, after


def flip_edges(surface: Surface, rows: Array, cost: Array) -> int:
    """Turn as many of these edges as can go at once, cheapest first."""
    edges, count = surface.edges(), len(surface.points)
    rows = rows[np.argsort(cost, kind="stable")]
    a, b, c, d = edges.a[rows], edges.b[rows], edges.c[rows], edges.d[rows]
    # Two vertices on the border may already be joined beyond it.
    maybe_exists = (surface.unseen[c] > 0) & (surface.unseen[d] > 0)
    waiting = np.flatnonzero(~surface.joins(c, d) & ~maybe_exists & (c != d))
    if not len(waiting):
        return 0
    quads, winners = np.stack([a, b, c, d]), []
    taken = np.zeros(count, bool)
    for _ in range(2):
        first = min_by(quads[:, waiting].ravel(), np.tile(waiting, 4), count, _NONE)
        winners.append(waiting[(first[quads[:, waiting]] == waiting).all(axis=0)])
        taken[quads[:, winners[-1]]] = True
        waiting = waiting[~taken[quads[:, waiting]].any(axis=0)]
    chosen = np.concatenate(winners)
    faces = surface.faces.copy()
    faces[edges.left[rows[chosen]] // 3] = np.column_stack([c[chosen], a[chosen], d[chosen]])
    faces[edges.right[rows[chosen]] // 3] = np.column_stack([d[chosen], b[chosen], c[chosen]])
    surface.faces = faces
    return len(chosen)


def relax(surface: Surface) -> Array:
    """Slide free vertices in their tangent planes towards the area-weighted centre of their fans.

    Areas count relative to the size wanted, so that grading survives. Returns the vertex normals.
    """
    a, b, c = take(surface.points, surface.faces.T)
    normal = cross(b - a, c - a)
    area = norm(normal) + 1e-150
    weight = area / surface.size.take(surface.faces.T).sum(axis=0) ** 2
    # The normals are summed along with the centres, which spares `vertex_normals` its own pass over the faces.
    sums = surface.sum_at_corners(np.column_stack([normal / area[:, None], (a + b + c) * weight[:, None], 3 * weight]))
    normals = unit(sums[:, :3])
    pull = sums[:, 3:6] / (sums[:, 6:] + 1e-300) - surface.points
    pull -= normals * dot(pull, normals)[:, None]
    surface.points += pull * ~surface.locked[:, None]
    return normals


def neighbour_centres(surface: Surface) -> Array:
    """The mean position of each vertex's neighbours. It means nothing on a border."""
    return mean_by(surface.faces.ravel(), take(surface.points, surface.faces[:, NEXT].ravel()), len(surface.points))


def laplacian_smooth(surface: Surface, marked: Array) -> None:
    """Move the marked, free vertices most of the way to the centre of their neighbours."""
    marked = marked & ~surface.locked
    surface.points[marked] += _SMOOTHING_RATE * (neighbour_centres(surface) - surface.points)[marked]


def grade_sizes(surface: Surface, slope: float) -> None:
    """Lower free vertices' sizes until they grow no faster than `slope` along edges, one edge further a round."""
    edges, size = surface.edges(), surface.size
    a, b, fixed = edges.a, edges.b, size[surface.locked]
    allowance = slope * norm(take(surface.points, a) - take(surface.points, b))
    rows = np.flatnonzero(np.abs(size.take(a) - size.take(b)) > allowance)
    while len(rows):
        before = size.copy()
        np.minimum.at(size, a[rows], size[b[rows]] + allowance[rows])
        np.minimum.at(size, b[rows], size[a[rows]] + allowance[rows])
        size[surface.locked] = fixed
        lowered = size < _NOTABLY_LOWER * before
        rows = np.flatnonzero(lowered.take(a) | lowered.take(b))
