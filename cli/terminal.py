"""What the user sees: a progress bar, one-line complaints and plain lines."""

import shutil
import sys
import time
from typing import Self, TextIO

from ..core.progress import Progress


def printable(text: str) -> str:
    """Users' text with control characters spelled out, so that it stays on its line and cannot drive the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(*lines: str, stream: TextIO | None = None) -> None:
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    for line in lines:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def complain(message: str) -> None:
    say(f"dendromesh: {message}", stream=sys.stderr)


class ProgressBar:
    """A listener for `Progress` that draws on a terminal and is silent anywhere else. Use it in a `with`."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._drawn_at = 0.0
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        if not self._live or (self._width and time.monotonic() - self._drawn_at < 0.1):
            return
        fraction = min(max(progress.fraction, 0), 1)
        line = f"[{'#' * round(24 * fraction):<24}] {fraction:4.0%} {printable(progress.stage)}"
        self._draw(line[: shutil.get_terminal_size().columns - 1])
        self._drawn_at = time.monotonic()

    def clear(self) -> None:
        if self._width:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(f"\r{line:<{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()
