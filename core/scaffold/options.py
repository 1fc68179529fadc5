"""The options that the skin builder and the tessellator share."""

from dataclasses import dataclass

from ..options import TracingOptions, option

# A longer pull raises a cone that makes the foot of a neurite far thicker than it was traced.
PULL = 1.5


@dataclass(frozen=True, kw_only=True)
class ScaffoldOptions(TracingOptions):
    pull: float = option(
        "float", PULL, "How far a neurite may draw the soma towards its first sample, in its own radii", low=0, high=100
    )
