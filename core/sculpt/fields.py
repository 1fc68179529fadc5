"""The three fields by name, and the skeleton that each follows."""

from dataclasses import replace

from ..arrays import Array
from ..morphology.condition import parted, refuse_endless_cable, rules_for
from ..morphology.resample import subdivide
from ..morphology.simplify import straightened
from ..morphology.skeleton import Skeleton
from ..morphology.somata.pulled import pulled
from ..progress import Steps
from .convolution import Fitted, Published
from .field import Field
from .options import SculptOptions
from .union import Union

FIELDS: dict[str, type[Field]] = {"convolution": Fitted, "paper": Published, "union": Union}


def as_sculpted(skeleton: Skeleton, options: SculptOptions, opening: Array | None = None) -> Steps[Skeleton]:
    """The cleaned skeleton as the surface will follow it: in short segments, with every radius and corner, but with
    touching branches parted. Forks open `opening` times as widely as usual, given for each traced sample."""
    if options.soma_shape == "pulled":
        skeleton = pulled(skeleton)
    refuse_endless_cable(skeleton)
    if FIELDS[options.field].verbatim and options.contacts != "never-fuse":
        return subdivide(skeleton)
    # The fronts of two branches that grow side by side in one tube would wrap round each other.
    rules = replace(rules_for(options), opening=opening, crotches=not options.whole)
    # A long move stretches the segments on its flanks, so they are subdivided again.
    return subdivide((yield from parted(subdivide(straightened(skeleton)), options, rules)))
