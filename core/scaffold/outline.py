"""How wide the traced solid is across a section. Beside a thicker ball, that is more than the traced radius."""

import numpy as np

from ..arrays import Array, dot, take
from ..morphology.sections import SectionCurves

# The balls that are tried: those of the nearest samples, and those this many local radii along.
_SAMPLES, _STEPS = np.arange(-4, 5), np.array([-2, -1, -0.5, -0.25, 0.25, 0.5, 1, 2])


def outline_radii(sections: SectionCurves, arc: Array) -> Array:
    """At each arc, the radius of the largest circle round the cable that one of its section's balls holds."""
    points, radii = sections.at(arc)
    bounds = sections.arc[sections.ends]
    bounds = take(bounds, np.searchsorted(bounds[:, 0], arc, "right") - 1)
    samples = sections.arc.take(np.searchsorted(sections.arc, arc)[:, None] + _SAMPLES, mode="clip")
    tried = np.hstack([samples, arc[:, None] + radii[:, None] * _STEPS])
    centres, others = sections.at(np.clip(tried, bounds[:, :1], bounds[:, 1:]))
    away = centres - points[:, None]
    return np.sqrt(np.maximum(radii**2, (others**2 - dot(away, away)).max(axis=1)))
