"""Read a tracing in whichever format its content shows."""

from os import PathLike, fspath

from ..morphology.model import Morphology
from .swc import read_swc
from .text import decode, read_bytes


def read_tracing(path: str | PathLike[str]) -> Morphology:
    source = fspath(path)
    return read_swc(decode(read_bytes(source), source), source)
