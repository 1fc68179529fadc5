"""Long jobs are generators that yield their progress and return their result."""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Progress(NamedTuple):
    stage: str
    fraction: float


Steps = Generator[Progress, None, T]


def run(steps: Steps[T], listener: Callable[[Progress], object] | None = None) -> T:
    """Drive a job to its end."""
    while True:
        try:
            progress = next(steps)
        except StopIteration as stop:
            result: T = stop.value
            return result
        if listener:
            listener(progress)


def within(steps: Steps[T], start: float, end: float, *, stage: str = "") -> Steps[T]:
    """Run a job as the stretch of a larger one from `start` to `end`, and under its `stage` if one is given."""
    try:
        while True:
            try:
                own, fraction = next(steps)
            except StopIteration as stop:
                result: T = stop.value
                return result
            yield Progress(stage or own, start + fraction * (end - start))
    finally:
        steps.close()
