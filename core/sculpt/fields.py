"""The three fields by name, and the skeleton that each follows."""

from ..arrays import Array
from ..morphology.condition import as_given, as_traced
from ..morphology.skeleton import Skeleton
from ..morphology.somata.pulled import pulled
from ..progress import Steps
from .convolution import Fitted, Published
from .field import Field
from .options import SculptOptions
from .union import Union

FIELDS: dict[str, type[Field]] = {"convolution": Fitted, "paper": Published, "union": Union}


def as_sculpted(skeleton: Skeleton, options: SculptOptions, opening: Array | None = None) -> Steps[Skeleton]:
    """The cleaned skeleton as the surface will follow it."""
    if options.soma_shape == "pulled":
        skeleton = pulled(skeleton)
    if FIELDS[options.field].verbatim and options.contacts != "never-fuse":
        return as_given(skeleton)
    # The fronts of two branches that grow side by side in one tube would wrap round each other.
    return as_traced(skeleton, options, opening, crotches=not options.whole)
