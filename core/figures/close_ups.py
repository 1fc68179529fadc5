"""What a close-up shows, and the side from which least stands in its way."""

import re
from typing import NamedTuple

import numpy as np

from ..arrays import Array, cross, norm, unit
from ..errors import OptionError
from ..morphology.measures import TYPE_NAMES
from ..morphology.model import SOMA, Morphology
from ..morphology.tree import nearest_marked
from .framing import view_axes

SELECTION = "selection"
_TYPES = {name: code for code, name in TYPE_NAMES.items() if code}
# How far the picture reaches from its subject's middle: in a sample's radii, and in the sizes of a soma or a spine.
_ROUND_A_SAMPLE, _ROUND_A_SOMA, _ROUND_A_SPINE = 14.0, 2.6, 3.0
# The tangents by which the view may lean from the widest face, to see past what is in front.
_LEANS = (0.0, 0.35, 0.8)
_RISE = 0.25
_PROBES = 200_000


class CloseUp(NamedTuple):
    """`kind` is "sample", "neurite", "spine", "selection" or a neurite type's name."""

    kind: str
    number: int = 0

    @classmethod
    def parse(cls, text: str) -> "CloseUp":
        words = text.strip().lower()
        if words in (*_TYPES, SELECTION):
            return cls(words)
        if not (found := re.fullmatch(r"(sample|neurite|spine|)[\s:=]*(-?\d{1,18})", words)):
            kinds = f"sample:ID, neurite:ID, spine:NUMBER, {', '.join(_TYPES)} or {SELECTION}"
            raise OptionError(f"close_up must be {kinds}, not {text!r}")
        return cls(found[1] or "sample", int(found[2]))

    def __str__(self) -> str:
        return self.kind if self.kind in (*_TYPES, SELECTION) else f"{self.kind} {self.number}"

    def vertices(self, tracing: Morphology, segment: Array, types: Array, spine: Array | None) -> Array:
        """Mark the vertices of a neurite, a spine or a type. A neurite is what hangs from its sample."""
        if self.kind == "spine":
            return np.zeros(len(segment), bool) if spine is None or self.number < 1 else spine == self.number
        if self.kind in _TYPES:
            return types == _TYPES[self.kind]
        top = tracing.ids == self.number
        return top[nearest_marked(tracing.parents, top)][segment] & (types != SOMA)

    def reach(self, size: float, is_soma: bool = False) -> float | None:
        """How much to show round a subject of this radius, or None for one that is to fill the picture."""
        if self.kind == "sample":
            return size * (_ROUND_A_SOMA if is_soma else _ROUND_A_SAMPLE)
        return {"soma": size * _ROUND_A_SOMA, "spine": size * _ROUND_A_SPINE}.get(self.kind)


def clear_axes(points: Array, subject: Array, centre: Array, reach: float) -> Array:
    """Face the widest spread of what is within `reach`, from the side on which the fewest points hide the `subject`."""
    offsets = points - centre
    near = offsets[norm(offsets) < reach]
    axes = view_axes(near if len(near) > 3 else offsets, "best", None)
    offsets, size = offsets[:: len(offsets) // _PROBES + 1], float(norm(subject - centre).max())
    leans = [lean * np.array([np.cos(turn), np.sin(turn)]) for lean in _LEANS for turn in np.arange(6) * np.pi / 3]
    sides = unit(np.array([[*lean, side] for lean in leans for side in (1, -1)]) @ axes)
    outside, hidden = offsets[norm(offsets) > 1.05 * size], []
    for towards in sides:
        ahead = outside @ towards
        aside = np.sqrt(np.maximum(norm(outside) ** 2 - ahead**2, 0))
        # What covers the subject counts most, and what merely stands far before the picture a little.
        hidden.append(10 * ((ahead > 0) & (aside < size)).sum() + ((ahead > reach) & (aside < reach)).sum())
    costs = np.array(hidden) + 1e-3 * len(near) * (1 - np.abs(sides @ axes[2]))
    towards = sides[costs.argmin()]
    # The longest spread runs across the picture, which is wider than it is high, and rises a little.
    flat = np.vstack([near, 1e-6 * reach * axes[:2]])
    flat = flat - flat.mean(axis=0) - np.outer((flat - flat.mean(axis=0)) @ towards, towards)
    longest = np.linalg.eigh(flat.T @ flat)[1][:, -1]
    right = unit(longest - _RISE * cross(towards, longest))
    return np.array([right, cross(towards, right), towards])
