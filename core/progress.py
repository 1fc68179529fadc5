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


def within(steps: Steps[T], start: float, end: float) -> Steps[T]:
    """Run a job as the stretch of a larger one from `start` to `end`."""
    try:
        while True:
            try:
                stage, fraction = next(steps)
            except StopIteration as stop:
                result: T = stop.value
                return result
            yield Progress(stage, start + fraction * (end - start))
    finally:
        steps.close()
