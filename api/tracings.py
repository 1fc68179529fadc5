"""Load, describe, select from and repair tracings."""

from os import PathLike

from ..core.formats.tracings import read_tracing
from ..core.morphology.model import Morphology


def load(path: str | PathLike[str]) -> Morphology:
    """Read SWC, ESWC, Neurolucida ASC, an HDF5 cell, or a vessel graph in HDF5 or VMV, gzipped or not.

    The content decides the format, not the extension. Nothing is repaired yet.
    """
    return read_tracing(path)
