"""The surfaces through which a cell passes as it is sculpted whole."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..morphology.skeleton import Skeleton
from ..progress import Steps
from .build import build
from .grow import Frame
from .junctions import Filming
from .options import SculptOptions

__all__ = ["Frame", "sculpting_frames"]


def sculpting_frames(skeleton: Skeleton, options: SculptOptions, most: int) -> Steps[list[Frame]]:
    """Up to `most` closed surfaces, from the first sphere to the finished mesh of `--whole`."""
    film = Filming(most - 1)
    mesh = (yield from build(skeleton, replace(options, whole=True), film)).mesh
    if not film.frames and most > 1:
        cause = "no sphere can grow into this cell, which has loops, several somata or branches that stay fused"
        raise InputError(skeleton.traced.source, cause)
    return [*film.frames, Frame(mesh.vertices, mesh.faces, np.zeros(len(mesh.vertices), bool))]
