"""Write files whole or not at all."""

import contextlib
import csv
import io
import json
import math
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..arrays import Array
from ..errors import InputError, OptionError

PARTIAL = ".dendromesh-partial"


def require_writable(path: str | PathLike[str]) -> None:
    """Refuse a hopeless destination before any work is spent on its content."""
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise InputError(path, "cannot be written: this is a folder")
    if not os.path.isdir(folder):
        raise InputError(path, "cannot be written: its folder does not exist")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise InputError(path, "cannot be written: permission denied")


def format_named(path: str | PathLike[str], formats: Collection[str]) -> str:
    """Which of the formats a destination's extension names."""
    name = Path(path).suffix.lower()[1:]
    if name not in formats:
        raise OptionError(f"{os.fspath(path)}: the extension must be one of .{', .'.join(formats)}")
    return name


def make_folder(path: str | PathLike[str]) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except FileExistsError:
        raise InputError(path, "this is a file, where a folder is needed") from None
    except OSError as error:
        raise InputError(path, f"the folder cannot be made: {error.strerror}") from None


@contextlib.contextmanager
def atomic(path: str | PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` only once the block has ended without an error."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{os.urandom(8).hex()}{PARTIAL}")
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # A pipe or device must not be replaced.
            with open(path, "wb") as stream:
                yield stream
            return
        with open(partial, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            shutil.copymode(target, partial)
        os.replace(partial, target)
    except OSError as error:
        raise InputError(path, f"cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_bytes(path: str | PathLike[str], data: bytes) -> None:
    with atomic(path) as file:
        file.write(data)


def to_json(value: Any) -> str:
    """Strict JSON: arrays become lists, and numbers that are not finite become null."""
    return json.dumps(_plain(value), indent=2, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: str | PathLike[str], value: Any) -> None:
    write_bytes(path, to_json(value).encode())


def write_csv(path: str | PathLike[str], columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    write_bytes(path, csv_bytes(columns, rows))


def rows_of(columns: Mapping[str, Array]) -> Iterator[dict[str, Any]]:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return (dict(zip(columns, row, strict=True)) for row in rows)


def csv_bytes(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> bytes:
    """A UTF-8 table in which text stays text in a spreadsheet. A missing value is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue().encode("utf-8", "backslashreplace")


def _cell(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and (value.startswith(("\t", "\r")) or value.lstrip().startswith(tuple("=+-@"))):
        return "'" + value
    return value
