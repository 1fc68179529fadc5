"""Group names that every format and simulator takes."""

import itertools
import re
import unicodedata
from collections.abc import Sequence

EXTRACELLULAR_NAME, BOX_NAME, MEMBRANE = "extracellular", "box", "_membrane"
# Abaqus takes 80 characters, which must hold a number and the membrane's suffix too.
_LONGEST = 60


def group_names(names: list[str], beside: Sequence[str] = ()) -> list[str]:
    """Identifiers in ASCII that differ even where case is ignored, as do their membranes'. A valid name is kept.

    They differ from the groups `beside` them too.
    """
    plain = [_identifier(name) for name in names]
    taken, result = {EXTRACELLULAR_NAME, BOX_NAME}, list(plain)
    taken |= {name.lower() + suffix for name in beside for suffix in ("", MEMBRANE)}
    for row in sorted(range(len(names)), key=lambda row: plain[row] != names[row]):
        numbered = (f"{plain[row]}_{number}" for number in itertools.count(2))
        for name in itertools.chain([plain[row]], numbered):
            if not (both := {name.lower(), name.lower() + MEMBRANE}) & taken:
                result[row] = name
                taken |= both
                break
    return result


def interface_name(one: str, other: str) -> str:
    return f"{one[: _LONGEST // 3]}_{other[: _LONGEST // 3]}_interface"


def _identifier(name: str) -> str:
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    word = re.sub(r"[^A-Za-z0-9_]+", "_", letters).strip("_")
    return (word if word[:1].isalpha() else f"cell_{word}".rstrip("_"))[:_LONGEST]
