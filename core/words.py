"""Small parts of the sentences that users read."""

from collections.abc import Iterable, Sequence


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def first_few(items: Sequence[object], most: int) -> str:
    """As in "a, b and 3 more"."""
    shown = ", ".join(map(str, items[:most]))
    return f"{shown} and {len(items) - most:,} more" if len(items) > most else shown


def point_text(point: Iterable[float]) -> str:
    """With as many digits as a float32 coordinate has."""
    return "(" + ", ".join(f"{value:.7g}" for value in point) + ")"
