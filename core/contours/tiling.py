"""The surfaces between two planes, free of crossings by construction.

Over each triangle of the arrangement, a body that ends has a roof and a body that begins has a floor. All are height
fields over the same triangles, so keeping them in order at each vertex keeps them in order everywhere. Where an
outline is crossed, the surface leaves its plane, and a vertical curtain closes the gap. The outlines thus gain no
points, and each pair of planes can be tiled and improved on its own.
"""

import numpy as np

from ..arrays import Array, components, mask_of, max_by, norm, sum_by, take
from ..geometry.distances import point_to_segment
from ..mesh.surface import Surface
from .arrangement import Arrangement, arrange
from .options import Scale
from .outlines import Outlines

_CLEAR_OF_PLANES = 0.05  # shares of the distance between the planes
_CLEAR_OF_OTHERS = 0.08


def tile(lower: Outlines, upper: Outlines, bodies: tuple[Array, Array], depth: Array, scale: Scale) -> Surface:
    """`depth` counts each object's hosts. The outlines' points are locked, and numbered by the data "point"."""
    height = upper.z - lower.z
    rim = 0.5 * min(scale.edge, height)
    plan = arrange(lower, upper, bodies, rim)
    keys, corner = np.unique(plan.face_body[:, None] * len(plan.points) + plan.faces, return_inverse=True)
    faces = corner.reshape(-1, 3)
    body, vertex = np.divmod(keys, len(plan.points))
    owner = np.zeros(body.max() + 1, np.int64)
    owner[bodies[0]], owner[bodies[1]] = lower.owner, upper.owner
    roof = mask_of(faces[plan.roof], len(keys))
    segment = np.where(np.append(plan.body, -1)[plan.segments[:, vertex]] == body, plan.segments[:, vertex], -1)
    locked = (vertex < plan.ring_count) & (segment >= 0).any(axis=0)

    reach = np.where(roof, lower.plane.reach[1], upper.plane.reach[0]) / height
    rise = _rise(plan, faces, vertex, segment, roof, reach, rim)
    # From the bottom up: roofs from the innermost body outward, then floors from the outermost inward.
    rank = np.where(roof, -1 - depth[owner[body]], depth[owner[body]])
    free = np.flatnonzero(~locked)
    rise[free] = _in_order(rise[free], vertex[free], rank[free], max(_CLEAR_OF_OTHERS, scale.gap / height))
    z = np.where(locked, np.where(segment[0] >= 0, lower.z, upper.z), lower.z + rise * height)

    faces[~plan.roof] = faces[~plan.roof, ::-1]
    curtains = _curtains(plan, keys, rise, len(lower.rings.points))
    lengths = norm(plan.sides)
    spacing = lengths.copy()
    spacing[plan.next] += lengths
    size = np.full(len(keys), np.inf)
    size[locked] = np.maximum(spacing[vertex[locked]] / 2, scale.finest)
    girth = max_by(plan.body, _girths(lower, upper), len(owner), 6 * scale.finest)
    points, faces = np.column_stack([take(plan.points, vertex), z]), np.concatenate([faces, curtains])
    surface = Surface.of(points, faces, size, owner=owner[body], point=vertex, girth=girth[body])
    surface.locked = locked
    return surface


def _girths(*planes: Outlines) -> Array:
    """The length of each point's ring."""
    rings = [plane.rings for plane in planes]
    return np.concatenate([sum_by(one.ring, norm(one.sides()), len(one.polygon))[one.ring] for one in rings])


def _rise(
    plan: Arrangement, faces: Array, vertex: Array, segment: Array, roof: Array, reach: Array, rim: float
) -> Array:
    """Each node's share of the way up, if its body were alone.

    Between two outlines it follows the distances to them, which keeps most neighbours apart as it is. Far from
    the outline that it would lead to, the surface becomes a cap with a rounded rim.
    """
    tail, head = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    tail, head = np.r_[tail, head], np.r_[head, tail]
    points = take(plan.points, vertex)
    low, high = (_distances(plan, points, tail, head, seeds) for seeds in segment)
    near, far = np.where(roof, low, high), np.where(roof, high, low)
    pivot = (segment >= 0).all(axis=0)
    within = ~pivot[tail] & ~pivot[head]
    patch = components(len(vertex), tail[within], head[within])
    width = max_by(patch, np.where(np.isfinite(near), near, 0), len(vertex), 1e-9 * rim)[patch]

    with np.errstate(invalid="ignore"):
        slope = np.nan_to_num(near / (near + far), nan=1.0)
    cap = reach * np.sqrt(1 - (1 - np.minimum(near / np.minimum(width, rim), 1)) ** 2)
    away = np.maximum(slope, cap * np.clip(far / width - 1, 0, 1))
    return np.where(pivot, 0.5, np.where(roof, away, 1 - away))


def _distances(plan: Arrangement, points: Array, tail: Array, head: Array, seeds: Array) -> Array:
    """To the outline on which the seeds lie. Each node offers its nearest segment to its neighbours."""
    nearest, changed = seeds.copy(), seeds >= 0
    distance = np.where(changed, 0.0, np.inf)
    tail, head = tail[~changed[head]], head[~changed[head]]
    previous = np.argsort(plan.next)
    while changed.any():
        rows = np.flatnonzero(changed[tail])
        node, offer = np.tile(head[rows], 2), nearest[tail[rows]]
        offer = np.r_[offer, previous[offer]]
        found = point_to_segment(take(points, node) - take(plan.points, offer), take(plan.sides, offer))
        before = distance.copy()
        np.minimum.at(distance, node, found)
        best = found == distance[node]
        nearest[node[best]] = offer[best]
        changed = distance < 0.98 * before
    return distance


def _in_order(rise: Array, vertex: Array, rank: Array, clearance: float) -> Array:
    """Move the nodes over each vertex as little as will stack them by rank, clear of each other and the planes."""
    order = np.lexsort((rank, vertex))
    first, last = np.searchsorted(vertex[order], [vertex[order], vertex[order] + 1])
    level, others = np.arange(len(order)) - first, last - first - 1
    clearance = np.minimum(clearance, 0.5 / np.maximum(others, 1))
    raised = rise[order] - level * clearance
    lowered = raised.copy()
    for step in range(1, level.max(initial=0) + 1):
        rows = np.flatnonzero(level == step)
        raised[rows] = np.maximum(raised[rows], raised[rows - 1])
        rows = np.flatnonzero(others - level == step)
        lowered[rows] = np.minimum(lowered[rows], lowered[rows + 1])
    base = np.clip((raised + lowered) / 2, _CLEAR_OF_PLANES, 1 - _CLEAR_OF_PLANES - others * clearance)
    stacked = np.empty_like(rise)
    stacked[order] = base + level * clearance
    return stacked


def _curtains(plan: Arrangement, keys: Array, rise: Array, below: int) -> Array:
    """Triangles between each crossed segment and the chain of nodes over it, by clipping the sharpest ear first."""
    crossed = np.unique(plan.chain_segment[plan.chain >= plan.ring_count])
    rows = np.isin(plan.chain_segment, crossed)
    segment, share = np.r_[plan.chain_segment[rows], crossed], np.r_[plan.chain_share[rows], np.ones(len(crossed))]
    order = np.argsort(segment, kind="stable")
    segment, share, vertex = segment[order], share[order], np.r_[plan.chain[rows], plan.next[crossed]][order]
    node = np.searchsorted(keys, plan.body[segment] * len(plan.points) + vertex)
    height = np.where(vertex < plan.ring_count, 0, np.where(segment < below, rise[node], 1 - rise[node]))
    faces = [np.empty((0, 3), np.int64)]
    while len(inner := np.flatnonzero(height > 0)):
        ahead = np.arctan2(height[inner + 1] - height[inner], share[inner + 1] - share[inner])
        behind = np.arctan2(height[inner] - height[inner - 1], share[inner] - share[inner - 1])
        inner = inner[np.lexsort((ahead - behind, segment[inner]))]
        ears = inner[np.unique(segment[inner], return_index=True)[1]]
        side = np.where(segment[ears] < below, 1, -1)
        faces.append(np.column_stack([node[ears - side], node[ears + side], node[ears]]))
        segment, share, node, height = (np.delete(values, ears) for values in (segment, share, node, height))
    return np.concatenate(faces)
