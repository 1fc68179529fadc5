"""Somata that no type code marks, and the radius that a user gives."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, max_by, norm
from ...words import counted
from ..model import APICAL, AXON, BASAL, SOMA, Morphology, Repair
from ..tree import child_counts, roots_of
from .reading import TracedSoma, reach_of, three_point_ball, with_three_point_balls

# An untyped soma is this many times as wide as the median sample, and as any other that reaches out of its ball.
# Boutons and swellings come to less, and a thick trunk has thick neighbours.
_OVER_MEDIAN, _OVER_OTHERS = 5, 3
# In its radii: a neighbour with a radius lies within the first, or the two trace a long cone.
# The tree reaches past the second.
_NEIGHBOUR_WITHIN, _TREE_BEYOND = 2.5, 3
# A tree with fewer samples and one radius among them is more likely to lack the others than to have a soma.
_MANY_SAMPLES = 20


def find_untyped(tracing: Morphology) -> Array:
    """The row of each tree's widest sample, where that stands out as a soma does. Only if no sample is typed as one."""
    radii, parents, points = tracing.radii, tracing.parents, tracing.points
    if (tracing.types == SOMA).any() or len(tracing.links) or radii.max() <= 0:
        return np.empty(0, np.int64)
    tree = np.unique(roots_of(parents), return_inverse=True)[1]

    def greatest(values: Array) -> Array:
        return max_by(tree, values, tree.max() + 1, 0.0)

    size = greatest(radii)
    tied = np.flatnonzero(radii >= size[tree])
    rows = np.zeros(len(size), np.int64)
    rows[tree[tied]] = tied
    others = radii.copy()
    others[rows] = 0
    apart = norm(points - points[rows[tree]])
    beside = (parents == rows[tree]) | (np.arange(len(radii)) == parents[rows[tree]])
    is_root, is_neurite = parents[rows] < 0, np.isin(tracing.types[rows], (AXON, BASAL, APICAL))
    found = (size >= radii.max() / 2) & (greatest(apart) >= _TREE_BEYOND * size)
    found &= size >= _OVER_OTHERS * greatest(others * (apart + others > 1.1 * size[tree]))
    found &= greatest(apart * (beside & (others > 0))) <= _NEIGHBOUR_WITHIN * size
    if (others > 0).any():
        # A swelling of a typed neurite is a bouton, and one at a tip is a spine's head.
        inner = ~is_neurite & (child_counts(parents)[rows] > 0)
        found &= (size >= _OVER_MEDIAN * np.median(others[others > 0])) & (is_root | inner)
    else:
        found &= ~is_neurite | (np.bincount(tree) >= _MANY_SAMPLES)
    return rows[found][np.argsort(-size[found], kind="stable")]


def typed_where_bare(tracing: Morphology, rows: Array, all_of_them: bool) -> tuple[Morphology, Repair]:
    """Give the soma's code to those `rows` that have a neighbour with no radius, which then keeps clear of theirs.

    Where both ends have a radius, the segment is a traced cone like any other, and stays one.
    """
    parents, bare = tracing.parents, tracing.radii <= 0
    lacking = (parents >= 0) & bare[parents]
    lacking[parents[bare & (parents >= 0)]] = True
    types = tracing.types.copy()
    types[rows[lacking[rows] | all_of_them]] = SOMA
    message = f"took {counted(len(rows), 'sample')} for a soma, by a radius of up to {tracing.radii.max():.3g} alone"
    repair = Repair("soma_recognised", len(rows), message, {"ids": tracing.ids[rows[:200]].tolist()})
    return replace(tracing, types=types) if len(rows) else tracing, repair


def with_soma_radius(
    tracing: Morphology, bodies: list[TracedSoma], radius: float
) -> tuple[Morphology, list[Array], Repair]:
    """The tracing with a ball of this radius for each soma, and their rows. With none, the main root becomes one."""
    compact = [
        body for body in bodies if body.soma or reach_of(tracing, body.rows) <= 2 * radius or len(body.rows) <= 3
    ]
    chosen = [body for body in compact if body.soma or body is compact[0] or tracing.parents[body.rows].min() < 0]
    points, radii, types = tracing.points.copy(), tracing.radii.copy(), tracing.types.copy()
    if not chosen:
        roots = roots_of(tracing.parents)
        root = roots[bodies[0].rows[0]] if bodies else np.bincount(roots).argmax()
        # What had the soma's code becomes cable, and so needs a radius.
        radii[radii <= 0] = np.median(radii[radii > 0]) if (radii > 0).any() else radius / _OVER_MEDIAN
        types[types == SOMA] = 0
        chosen = [TracedSoma(np.array([root]), None)]
    balls = []
    for body in chosen:
        if ball := three_point_ball(tracing, body.rows):
            balls.append((body.rows, ball[0], radius))
        else:
            points[body.rows] = body.soma.middle if body.soma else points[body.rows].mean(axis=0)
        radii[body.rows], types[body.rows] = radius, SOMA
    was = chosen[0].soma.equivalent_radius if chosen[0].soma else float(tracing.radii[chosen[0].rows].max())
    message = f"made {counted(len(chosen), 'soma', 'somata')} a ball of radius {radius:g}, as asked; it was {was:.3g}"
    changed = with_three_point_balls(replace(tracing, points=points, radii=radii, types=types, outlines=()), balls)
    repair = Repair("soma_radius_given", len(chosen), message, {"radius": radius, "traced_radius": was})
    return changed, [body.rows for body in chosen], repair
