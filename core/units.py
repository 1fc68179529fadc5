"""Units of length, as files name them."""

import math

# Each unit in micrometres.
MICROMETRES = {"nm": 1e-3, "um": 1.0, "mm": 1e3, "m": 1e6}

# In micrometres. No neurite's typical radius lies outside this range.
PLAUSIBLE_RADIUS = (0.01, 8.0)

# ImageJ writes the micro sign as an escape.
_SPELLINGS = {
    "nm": "nm nanometer nanometre",
    "um": "um µm \N{GREEK SMALL LETTER MU}m \\u00b5m micron micrometer micrometre",
    "mm": "mm millimeter millimetre",
    "m": "m meter metre",
}


def unit_named(word: str) -> str | None:
    """The unit that a file's word means, or None for pixels and the like."""
    word = word.strip().lower().removesuffix("s")
    return next((unit for unit, spellings in _SPELLINGS.items() if word in spellings.split()), None)


def scaled_unit(unit: str | None, factors: tuple[float, float, float]) -> str | None:
    """The unit after scaling, if x and y are converted to a known one. A factor for z alone corrects shrinkage."""
    if unit is None or factors[0] != factors[1]:
        return None
    size = MICROMETRES[unit] / factors[0]
    return next((name for name, other in MICROMETRES.items() if math.isclose(size, other, rel_tol=1e-6)), None)


def symbol(unit: str) -> str:
    """The unit as it is printed."""
    return "µm" if unit == "um" else unit
