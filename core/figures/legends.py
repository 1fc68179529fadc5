"""What a figure's colours mean, and the round numbers that label them."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, lookup
from ..rounding import round_below
from .colors import CLASSES


@dataclass(frozen=True)
class ColorBar:
    """It has the `colors` given, or else those of the scene's palette."""

    title: str
    low: float
    high: float
    whole_numbers: bool = False
    logarithmic: bool = False
    colors: Array | None = None

    def share(self, value: float) -> float:
        """How far along the bar a value lies."""
        if self.logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def ticks(self) -> list[float]:
        if self.logarithmic and self.high > 5 * self.low:
            powers = 10.0 ** np.arange(math.floor(math.log10(self.low)), math.log10(self.high) + 1)
            values = np.outer(powers, (1, 2, 5) if self.high < 60 * self.low else (1,)).ravel()
        else:
            step = max(round_below((self.high - self.low) / 2.2), 1 if self.whole_numbers else 0)
            values = np.arange(math.floor(self.low / step), math.ceil(self.high / step) + 1) * step
        slack = 1e-6 * (self.high - self.low)
        ticks = [float(value) for value in values if self.low - slack <= value <= self.high + slack]
        ticks = [value for value in ticks if value > 0 or not self.logarithmic]
        return ticks[:: math.ceil(len(ticks) / 6) or 1]


@dataclass(frozen=True)
class Legend:
    bar: ColorBar | None = None
    swatches: tuple[tuple[str, Array], ...] = ()
    title: str = ""


def categories(values: Array, counted: Array | slice = slice(None)) -> tuple[list[str], Array]:
    """The commonest of the `counted` values by name, and then "other" for any more; and each value's row among them."""
    distinct, counts = np.unique(values[counted], return_counts=True)
    common = np.sort(distinct[np.argsort(-counts, kind="stable")[: len(CLASSES)]])
    names = [(each if isinstance(each, str) else number_text(each)) or "none" for each in common.tolist()]
    label = lookup(common, values)
    return [*names, *["other"] * bool((label < 0).any())], np.where(label < 0, len(names), label)


def number_text(value: float) -> str:
    return f"{value + 0.0:.7g}".replace("-", "\N{MINUS SIGN}")


def length_text(length: float, unit: str) -> str:
    """Thousands of nanometres are given in micrometres."""
    return f"{number_text(length / 1000)} µm" if unit == "nm" and length >= 1000 else f"{number_text(length)} {unit}"
