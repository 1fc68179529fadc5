"""HDF5 through h5py, with our errors and limits. Nothing is read from any file but the one that was named."""

import contextlib
import io
import math
from collections.abc import Iterator, Mapping
from os import PathLike, fspath
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import DendromeshError, InputError, LimitError
from .text import unreadable

MAGIC = b"\x89HDF\r\n\x1a\n"
MAX_VALUES = 100_000_000
# A chunk is unpacked whole, however little of it is wanted.
_MAX_CHUNK_BYTES = 2**30
_HEAP = b"GCOL\x01"
_MOST_SOFT_LINKS = 16  # in one path, as in the HDF5 library


class _CheckedStream(io.BufferedReader):
    """The library walks a heap of strings for ever if one of its entries has no length, as in a half-written file."""

    def readinto(self, buffer: Any, /) -> int:
        start, count = self.tell(), super().readinto(buffer)
        if bytes(memoryview(buffer)[:5]) == _HEAP:
            end = self.tell()
            self._check_heap(start)
            self.seek(end)
        return count

    def _check_heap(self, start: int) -> None:
        """The heap and each entry have a header of 16 bytes that ends in a size. Entry 0 counts its header in it."""
        self.seek(start)
        header = self.read(16)
        at, end = start + 16, start + int.from_bytes(header[8:], "little")
        # Data can start like a heap by chance, but hardly with its three reserved zeros too.
        while header[5:8] == bytes(3) and at + 16 <= end:
            self.seek(at)
            entry = self.read(16)
            size = int.from_bytes(entry[8:], "little")
            step = size if entry[:2] == bytes(2) else 16 + (size + 7) // 8 * 8
            if not 0 < step <= end - at:
                raise OSError("a heap of strings is broken")
            at += step


class Hdf5Group(Mapping[str, Any]):
    """The groups and datasets of a group, by name or by path.

    HDF5 follows links, raw storage and virtual datasets into any file of the machine. Here they are refused.
    """

    def __init__(self, group: Any, source: str) -> None:
        self._group, self._source = group, source
        self.name: str = group.name

    def __len__(self) -> int:
        return len(self._group)

    def __iter__(self) -> Iterator[str]:
        return iter(self._group)

    def __contains__(self, path: Any) -> bool:
        return self._find(path) is not None

    def __getitem__(self, path: str) -> Any:
        import h5py

        if (found := self._find(path)) is None:
            raise KeyError(path)
        if isinstance(found, h5py.Group):
            return Hdf5Group(found, self._source)
        if isinstance(found, h5py.Dataset):
            if found.is_virtual or found.external:
                raise self._elsewhere(f"dataset {found.name}")
            if found.chunks and math.prod(found.chunks) * found.dtype.itemsize > _MAX_CHUNK_BYTES:
                cause = f"its chunks are larger than the limit of {_MAX_CHUNK_BYTES:,} bytes"
                raise LimitError(self._source, cause, f"dataset {found.name}")
        return found

    def _find(self, path: str) -> Any:
        """Walk one link at a time, since a soft link can lead to an external one."""
        import h5py

        found, ahead, soft_links = self._group, _parts(path), 0
        while ahead:
            name = ahead.pop(0)
            if not isinstance(found, h5py.Group):
                return None
            link = h5py.HardLink() if name == "/" else found.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                raise self._elsewhere(f"link {found.name.rstrip('/')}/{name}")
            if isinstance(link, h5py.HardLink):
                found = found[name]
            elif link is None or (soft_links := soft_links + 1) > _MOST_SOFT_LINKS:
                return None
            else:
                ahead = _parts(link.path) + ahead
        return found

    def _elsewhere(self, place: str) -> InputError:
        return InputError(
            self._source, "its data lie in another file, which is not read; copy them into this one", place
        )


def _parts(path: str) -> list[str]:
    return (["/"] if path.startswith("/") else []) + [part for part in path.split("/") if part not in ("", ".")]


@contextlib.contextmanager
def open_hdf5(path: str | PathLike[str], data: bytes | None = None) -> Iterator[Hdf5Group]:
    """The root group of a file, or of its content `data`. Read inside the block: damage shows only then."""
    try:
        import h5py
    except (ImportError, RuntimeError, ValueError) as error:  # The last two where Blender has an HDF5 of its own.
        detail = " ".join(str(error).split())[:100]
        advice = "in Blender, install the zip for its platform and Python; a Linux distribution's needs python3-h5py"
        raise InputError(path, f"h5py, which reads HDF5, does not load ({detail}); {advice}") from None
    try:
        # Through a stream, the library takes no lock, which a running simulation or a network disk would refuse.
        stream = _CheckedStream(io.FileIO(path) if data is None else io.BytesIO(data))
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    with stream:
        if stream.read(len(MAGIC)) != MAGIC:
            raise InputError(path, "this is not an HDF5 file", "byte 0")
        with _damage_named(fspath(path), ""), h5py.File(stream, "r") as file:
            yield Hdf5Group(file, fspath(path))


@contextlib.contextmanager
def _damage_named(source: str, place: str) -> Iterator[None]:
    try:
        yield
    except DendromeshError:
        raise
    except Exception as error:  # h5py turns the library's errors into nearly every kind of exception.
        detail = " ".join(f"{type(error).__name__}: {error}".split())[:100]
        raise InputError(source, f"the HDF5 data is cut short, damaged or unsupported ({detail})", place) from None


def read_array(
    group: Hdf5Group, name: str, source: str | PathLike[str], limit: int = MAX_VALUES, *, text: bool = False
) -> Array:
    """A whole dataset of numbers, or also of `text`. It is refused unread if it declares more than `limit` values."""
    place = f"dataset {group.name.rstrip('/')}/{name}"
    with _damage_named(fspath(source), place):
        if name not in group:
            raise InputError(source, "it is missing", place)
        dataset = group[name]
        has_values = getattr(dataset, "shape", None) is not None
        if not has_values or not (dataset.dtype.kind in "iufb" or (text and _is_text(dataset.dtype))):
            raise InputError(source, "it does not hold numbers" + (" or text" if text else ""), place)
        # Text of a fixed width counts by its bytes, in doubles.
        size = math.prod(dataset.shape) * max(dataset.dtype.itemsize // 8, 1)
        if size > limit:
            raise LimitError(source, f"it declares {size:,} values, more than the limit of {limit:,}", place)
        return np.asarray(dataset[...]) if size else np.zeros(dataset.shape, dataset.dtype)


def read_label(dataset: Any, name: str) -> str:
    """A dataset's attribute if it is text, and otherwise nothing."""
    if name not in dataset.attrs:
        return ""
    attribute = dataset.attrs.get_id(name)
    if attribute.shape not in ((), (1,)) or not _is_text(attribute.dtype):
        return ""
    value = np.ravel(dataset.attrs[name])[0]
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.encode(errors="replace").decode().strip("\0 ")


def _is_text(dtype: np.dtype) -> bool:
    """Other values of variable length are never read: where they are damaged text, the library crashes on them."""
    import h5py

    return h5py.check_string_dtype(dtype) is not None
