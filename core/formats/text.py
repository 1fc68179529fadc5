"""Read a user's file as bytes or text, however it was saved."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from os import PathLike

from ..errors import InputError, LimitError

MAX_BYTES = 2**30
BLOCK = 1 << 22
GZIP = b"\x1f\x8b"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = {
    b"PK\x03\x04": "zip",
    b"BZh9": "bzip2",
    b"\xfd7zXZ": "xz",
    b"7z\xbc\xaf": "7z",
    b"\x28\xb5\x2f\xfd": "zstd",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1a\x1c-\x1f]")


def unreadable(path: str | PathLike[str], error: OSError | ValueError) -> InputError:
    """Our one-line form of an error from opening or reading `path`."""
    if isinstance(error, FileNotFoundError):
        return InputError(path, "there is no such file")
    if os.path.isdir(path):
        return InputError(path, "this is a folder, not a file")
    return InputError(path, f"cannot be read: {getattr(error, 'strerror', None) or error}")


def read_bytes(path: str | PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    too_large = LimitError(path, f"the file holds more than the limit of {limit / 2**30:g} GiB")
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > limit:
                raise too_large
            data = file.read() if size else _read_up_to(file, limit)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None
    if data.startswith(GZIP):
        try:
            data = _read_up_to(gzip.GzipFile(fileobj=io.BytesIO(data)), limit)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(path, f"the gzip stream is cut short or damaged ({error})") from None
    if len(data) > limit:
        raise too_large
    if not data:
        raise InputError(path, "the file is empty")
    return data


def read_head(path: str | PathLike[str], count: int) -> bytes:
    """The file's first bytes, as they are."""
    try:
        with open(path, "rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        raise unreadable(path, error) from None


def _read_up_to(stream: io.BufferedIOBase, limit: int) -> bytes:
    content = io.BytesIO()
    while content.tell() <= limit and (block := stream.read(BLOCK)):
        content.write(block)
    return content.getvalue()


def read_text(path: str | PathLike[str], limit: int = MAX_BYTES) -> str:
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, source: str | PathLike[str]) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending made a newline."""
    for magic, name in _ARCHIVES.items():
        if data.startswith(magic):
            raise InputError(source, f"this is a {name} archive; unpack it first")
    if wide := _wide_encoding(data):
        try:
            text = data.decode(wide)
        except UnicodeDecodeError as error:
            raise InputError(
                source, f"this is binary data, or damaged {wide.upper()} text", f"byte {error.start}"
            ) from None
    else:
        data = data.removeprefix(codecs.BOM_UTF8)
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text or len(_CONTROL.findall(text, 0, 4096)) > 3 + min(len(text), 4096) // 50:
        first = _CONTROL.search(text)
        raise InputError(source, "this is binary data, not text", line_at(text, first.start() if first else 0))
    if text.startswith("version https://git-lfs"):
        raise InputError(source, "this is a Git LFS pointer; fetch the file itself with `git lfs pull`", "line 1")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, told by the byte-order mark or else by where the zero bytes fall."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:1024]
    zeros = tuple(head[lane::4].count(0) > len(head) / 6 for lane in range(4))
    names = {(0, 1, 0, 1): "utf-16-le", (1, 0, 1, 0): "utf-16-be", (0, 1, 1, 1): "utf-32-le", (1, 1, 1, 0): "utf-32-be"}
    return next((name for lanes, name in names.items() if lanes == zeros), None)


def line_at(text: str, position: int) -> str:
    """The place of a character, as an error names it."""
    return f"line {text.count(chr(10), 0, position) + 1}"


def line_blocks(text: str) -> Iterator[tuple[int, str]]:
    """A few megabytes of whole lines at a time, with the number of the first."""
    start, number = 0, 1
    while start < len(text):
        end = text.find("\n", start + BLOCK) + 1 or len(text)
        block = text[start:end]
        yield number, block
        start, number = end, number + block.count("\n")


def quoted(word: str | bytes) -> str:
    """A short, printable quotation of a user's text."""
    text = word.decode("latin-1") if isinstance(word, bytes) else word
    return repr(text if len(text) <= 30 else text[:27] + "...")
