"""The options that put spines on a cell, whichever builder makes it."""

import math
from dataclasses import dataclass

from ..errors import OptionError
from ..options import Options, option

TRACED = "traced"


@dataclass(frozen=True, kw_only=True)
class SpineOptions(Options):
    spines: str | None = option(
        "text", None, "Add spines: 'traced' for those in the file, a number for each micrometre of dendrite, or a .csv"
    )
    seed: int = option("int", 0, "Each seed generates other spines", low=0, high=2**31 - 1)
    spine_mix: tuple[float, float, float] = option(
        "factors", (0.65, 0.25, 0.1), "The shares of thin, mushroom and stubby among generated spines", low=0, high=1e6
    )
    spine_scale: float = option("float", 1.0, "Multiply the sizes of generated spines by this", low=0.5, high=10)
    psd: float | None = option(
        "float",
        None,
        "Mark this share of each head's membrane, at its top, as its postsynaptic density",
        low=0.005,
        high=0.95,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(self.spine_mix):
            raise OptionError("spine_mix needs a share above 0 for thin, mushroom or stubby")
        if self.psd and self.spines is None:
            raise OptionError("psd marks the heads of spines, so it needs spines")
        density = self.spine_density
        if density is not None and not 0 < density < math.inf:
            raise OptionError(f"spines must be a density above 0, not {self.spines!r}")
        if self.spines not in (None, TRACED) and density is None and self.spine_file is None:
            raise OptionError(f"spines must be '{TRACED}', a number for each µm or a .csv file, not {self.spines!r}")

    @property
    def spine_density(self) -> float | None:
        """Spines for each micrometre of dendrite, if they are to be generated."""
        try:
            return float(self.spines or "")
        except ValueError:
            return None

    @property
    def spine_file(self) -> str | None:
        """The table to read them from, if there is one."""
        return self.spines if self.spines and self.spines.lower().endswith((".csv", ".csv.gz")) else None
