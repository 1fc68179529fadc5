"""Small parts of the sentences that users read."""

from collections.abc import Iterable


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def point_text(point: Iterable[float]) -> str:
    """With as many digits as a float32 coordinate has."""
    return "(" + ", ".join(f"{value:.7g}" for value in point) + ")"
