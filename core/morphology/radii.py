"""Give every sample a usable radius."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import LimitError
from ..options import TracingOptions
from ..words import counted
from .model import Morphology, Repair
from .tree import child_counts, nearest_marked, segment_lengths

# A float32 coordinate resolves 1.2e-7 of its size; a ring of vertices needs some twenty such steps.
_LEAST_RADIUS_PER_COORDINATE = 2e-6
_LEAST_RADIUS = 1e-30
_INVENTED_SOMA_RADII = 6


class Radii(NamedTuple):
    """The `usable` radii, the `repairs` that made them so, and whose radius was `borrowed` from a neighbour.

    `changes` has the kind of each step, with the radii before it. The first are the file's, with 0 for an unusable one.
    """

    usable: Array
    repairs: list[Repair]
    borrowed: Array
    changes: list[tuple[str, Array]]


def usable_radii(tracing: Morphology, soma: Array, options: TracingOptions) -> Radii:
    """The samples marked in `soma` keep theirs, even 0, unless the column is nonsense, and lend them to no neurite."""
    points, radii, parents, wrong = tracing.points, tracing.radii, tracing.parents, np.zeros(len(tracing), bool)
    if soma.all() and len(soma) > 3 and (child_counts(parents) > 1).sum() > 2:
        soma = np.zeros_like(soma)
    if soma.all():
        return Radii(radii, [], wrong, [])
    radii, repairs = radii.copy(), []
    extent = float(np.linalg.norm(np.ptp(points, axis=0)))
    lengths = segment_lengths(points, parents)
    sections = int((child_counts(parents) != 1).sum())
    known = ~soma & (radii > 0)
    typical = float(np.median(radii[known])) if known.any() else 0.0
    nonsense = _swallows_the_tree(typical, extent, lengths, sections)
    absent = known.sum() < 0.05 * (~soma).sum()
    known &= (radii > typical / 100) & (radii < max(20 * typical, extent / 3))
    measured = np.where((known | soma) & (not nonsense), np.maximum(radii, 0), 0)
    chosen = options.radius or _sensible_radius(extent, float(lengths.sum()), sections)
    if nonsense or (absent and not tracing.outlines and soma.sum() <= 3 and not (radii[soma] > 0).any()):
        radii[soma] = _INVENTED_SOMA_RADII * chosen
        message = f"the soma has no usable radius; gave it {_INVENTED_SOMA_RADII * chosen:.3g}"
        repairs.append(Repair("soma_radius_chosen", int(soma.sum()), message))
    if options.radius or nonsense or absent:
        radii[~soma] = chosen
        cause = f"a median radius of {typical:.3g} cannot belong to a tracing {extent:.3g} across"
        reason = "as asked" if options.radius else f"because {cause if nonsense else 'the tracing has no radii'}"
        message = f"gave every neurite the radius {chosen:.3g}, {reason}"
        repairs.append(Repair("radius_chosen", int((~soma).sum()), message, {"radius": chosen}))
    else:
        wrong = ~soma & ~known
        donor = nearest_marked(parents, known)
        radii[wrong] = np.where(known[donor], radii[donor], typical)[wrong]
        message = f"gave a neighbour's radius to {counted(wrong.sum(), 'sample')} with a zero, negative or absurd one"
        repairs.append(Repair("radii_filled", int(wrong.sum()), message))
    changes = []
    if options.radius or (radii > measured).any():
        changes.append(("radius" if options.radius else "radii_filled", measured))
    if options.min_radius and (thin := ~soma & (radii < options.min_radius)).any():
        changes.append(("min_radius", radii.copy()))
        radii[thin] = options.min_radius
        message = f"raised {counted(thin.sum(), 'radius', 'radii')} to {options.min_radius:g}, as asked"
        repairs.append(Repair("radii_raised", int(thin.sum()), message))
    return Radii(radii, repairs, wrong, changes)


def _swallows_the_tree(radius: float, extent: float, lengths: Array, sections: int) -> bool:
    """Tracing tools reuse the radius column for intensities and flags, which would bury whole branches."""
    if (lengths > 0).sum() < 20 or radius < max(0.025 * extent, 2 * float(np.median(lengths[lengths > 0]))):
        return False
    return radius > extent or (sections >= 6 and float(lengths.sum()) < 6 * radius * sections)


def _sensible_radius(extent: float, cable: float, sections: int) -> float:
    """Thin against both the whole tree and its mean branch, whatever the unit, and at most some 4 million faces."""
    return max(min(extent / 700, cable / sections / 15), cable / 100_000) or 1.0


def resolvable_radii(tracing: Morphology, points: Array, radii: Array) -> tuple[Array, Repair]:
    """Thicken, a little, what float32 coordinates could not draw; refuse if a little is not enough."""
    least = np.maximum(np.abs(points).max(axis=1) * _LEAST_RADIUS_PER_COORDINATE, _LEAST_RADIUS)
    row = int((least / radii).argmax())
    if least[row] > 2 * radii[row]:
        cause = (
            f"a radius of {radii[row]:.3g} is too fine for 32-bit coordinates {np.abs(points[row]).max():.3g} from "
            "the origin; check that sample, or use --center or --min-radius"
        )
        raise LimitError(tracing.source, cause, f"sample {tracing.ids[row]}")
    thin = int((radii < least).sum())
    message = f"raised {counted(thin, 'radius', 'radii')} to the least that 32-bit coordinates resolve; see --center"
    return np.maximum(radii, least), Repair("radii_raised_for_precision", thin, message)
