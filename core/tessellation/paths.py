"""The rings between two traced points, on a cubic Hermite path."""

import numpy as np

from ..arrays import Array, cross, dot, expand, norm, take, unit
from ..frames import parallel_transport
from .runs import RingRuns

# How far a smoothed path may stray from its traced segment, in radii.
STRAY = 0.4
# The peak of t(1 - t)², the weight that a cubic Hermite curve gives a tangent.
TANGENT_PEAK = 4 / 27
# Within this many radii of a bend, rings stand square to their tube again.
SETTLING = 3.0
# The cosine between a ring and its tube is taken to be at least this, which only a folded run falls short of.
LEAST_COSINE = 0.3
# Rings are stretched for no smaller a cosine to the path than this, which the room between them allows for.
SLANTEST = 0.8


def inner_rings(runs: RingRuns, tubes: Array, rows: Array, smooth: bool) -> tuple[Array, Array]:
    """The rings that cut the tubes after the rings `tubes` into `rows`, tube by tube.

    Returns each one's centre and two spokes (rings, 3, 3), and the share of the way along its tube.
    """
    ends = np.column_stack([tubes, tubes + 1])
    starts, radii, normals = take(runs.points, tubes), runs.radii[ends], take(runs.normals, ends)
    spans = take(runs.points, tubes + 1) - starts
    chords, lengths = unit(spans), np.maximum(norm(spans), 1e-6 * radii[:, 0])
    cosines = dot(normals, chords[:, None])
    tube, rank = expand(rows - 1)
    t, chord = (rank + 1) / rows[tube], take(chords, tube)
    if smooth:
        centres, tangents = _hermite(spans, _handles(chords, lengths, normals, radii), tube, t)
        share = dot(centres, chord) / lengths[tube]
    else:
        centres, tangents, share = chord * (t * lengths[tube])[:, None], chord, t

    # Rings that followed the path's own direction could swing through each other. These only ease from one end's
    # slope to the other's, which the ends are far enough apart for.
    slopes = (normals - cosines[..., None] * chords[:, None]) / np.maximum(cosines, LEAST_COSINE)[..., None]
    haste = np.maximum(lengths / (SETTLING * radii.max(axis=1)), 1)[tube]
    axis = chord.copy()
    for end, away in enumerate((share, 1 - share)):
        axis += take(slopes[:, end], tube) * np.maximum(1 - haste * away, 0)[:, None]
    axis = unit(axis)
    across = parallel_transport(runs.spokes[tubes, 0] / radii[:, :1], normals[:, 0], chords)
    across = parallel_transport(take(across, tube), chord, axis)
    across = unit(across) * (radii[tube, 0] * (1 - share) + radii[tube, 1] * share)[:, None]
    rings = np.empty((len(t), 3, 3), np.float32)
    rings[:, 0], rings[:, 1], rings[:, 2] = take(starts, tube) + centres, across, cross(axis, across)
    # A slanting cut through a round tube is an ellipse. A circle there would flatten the tube.
    slant = np.maximum(dot(axis, tangents), SLANTEST)
    lean = tangents - dot(axis, tangents)[:, None] * axis
    rings[:, 1:] += dot(rings[:, 1:], lean[:, None])[..., None] * (lean / (slant * (1 + slant))[:, None])[:, None]
    return rings, share


def _handles(chords: Array, lengths: Array, tangents: Array, radii: Array) -> Array:
    """Tangents as long as their segment, which rules out loops, and shorter where the path would stray too far."""
    sideways = norm(cross(tangents, chords[:, None]))
    room = STRAY * radii.min(axis=1) / (TANGENT_PEAK * np.maximum(sideways.sum(axis=1), 1e-9))
    return tangents * np.minimum(lengths, room)[:, None, None]


def _hermite(spans: Array, handles: Array, tube: Array, t: Array) -> tuple[Array, Array]:
    """Points from each curve's start, and its unit tangents there."""
    leave, arrive = handles[:, 0], handles[:, 1]
    linear, quadratic, cubic = (
        take(term, tube) for term in (leave, 3 * spans - 2 * leave - arrive, leave + arrive - 2 * spans)
    )
    t = t[:, None]
    return t * (linear + t * (quadratic + t * cubic)), unit(linear + t * (2 * quadratic + 3 * t * cubic))
