"""HDF5 through pyfive, with our errors and limits."""

import contextlib
import io
import math
from collections import Counter
from collections.abc import Iterator
from os import PathLike, fspath
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import DendromeshError, InputError, LimitError
from .text import unreadable

MAGIC = b"\x89HDF\r\n\x1a\n"
MAX_VALUES = 100_000_000
_MOST_VISITS = 1000


class _Rationed(io.BytesIO):
    """Content that can be read only so many times over. Damaged addresses can lead a reader round in circles."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._visits: Counter[int] = Counter()

    def read(self, size: int | None = -1, /) -> bytes:
        self._visits[self.tell()] += 1
        if self._visits[self.tell()] > _MOST_VISITS:
            raise OSError("its addresses form a loop")
        return super().read(size)


@contextlib.contextmanager
def open_hdf5(path: str | PathLike[str], data: bytes | None = None) -> Iterator[Any]:
    """The root group of a file, or of its content `data`. Read inside the block: damage shows only then."""
    import pyfive

    try:
        stream = open(path, "rb") if data is None else _Rationed(data)  # noqa: SIM115
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    with stream:
        if stream.read(len(MAGIC)) != MAGIC:
            raise InputError(path, "this is not an HDF5 file", "byte 0")
        stream.seek(0)
        with _damage_named(fspath(path), ""):
            yield pyfive.File(stream)


@contextlib.contextmanager
def _damage_named(source: str, place: str) -> Iterator[None]:
    try:
        yield
    except DendromeshError:
        raise
    except Exception as error:  # pyfive trusts the file, so damage surfaces as any kind of exception.
        detail = " ".join(f"{type(error).__name__}: {error}".split())[:100]
        raise InputError(source, f"the HDF5 data is cut short, damaged or unsupported ({detail})", place) from None


def read_array(group: Any, name: str, source: str | PathLike[str], limit: int = MAX_VALUES) -> Array:
    """A whole numeric dataset, refused unread if it declares more than `limit` values."""
    place = f"dataset {group.name.rstrip('/')}/{name}"
    with _damage_named(fspath(source), place):
        try:
            dataset = group[name]
        except KeyError:
            raise InputError(source, "it is missing", place) from None
        if not hasattr(dataset, "shape") or np.dtype(dataset.dtype).kind not in "iufb":
            raise InputError(source, "it does not hold numbers", place)
        size = math.prod(int(extent) for extent in dataset.shape)
        if size > limit:
            raise LimitError(source, f"it declares {size:,} values, more than the limit of {limit:,}", place)
        return np.array(dataset[...]) if size else np.zeros(dataset.shape, dataset.dtype)
