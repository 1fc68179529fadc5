"""What a figure's colours mean, and the round numbers that label them."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..rounding import round_below


@dataclass(frozen=True)
class ColorBar:
    title: str
    low: float
    high: float
    whole_numbers: bool = False
    logarithmic: bool = False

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


def number_text(value: float) -> str:
    return f"{value + 0.0:.7g}".replace("-", "\N{MINUS SIGN}")
