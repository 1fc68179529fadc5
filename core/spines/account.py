"""What the report says of the spines. docs/reference/reports.md lists the keys."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..morphology.model import Repair
from ..words import counted
from .model import KINDS
from .plan import SpinePlan

# Why a spine is left out, as the report names it and in words. One that is placed has the verdict "".
_WORDS = {
    "off_the_cell": "off the cell",
    "too_far_to_move": "too far to move",
    "no_seat": "on a wall too curved for a foot",
    "touches_branch": "touching a branch",
    "touches_spine": "touching another spine",
    "not_sewn": "not sewn in",
}
OFF_THE_CELL, TOO_FAR, NO_SEAT, BRANCH, SPINE, NOT_SEWN = REASONS = tuple(_WORDS)
# Why there are none, by their origin.
NO_SPINES = {
    "generated": "no dendrite is long enough",
    "traced": "the file marks none",
    "table": "the table has no rows",
}
# In µm. A smaller move comes from the mesh's own approximation of the tracing, and is not counted.
_NOTICED = 0.02
_NUMBERS_LISTED = 100


def spine_facts(plan: SpinePlan, verdict: Array, fused: bool, table: dict[str, Array]) -> dict[str, Any]:
    facts = {
        "origin": plan.origin,
        "generated": plan.origin == "generated",
        "fused": fused,
        "count": len(table["spine"]),
        "left_out": int((verdict != "").sum()),
        "reasons": {reason: count for reason in REASONS if (count := int((verdict == reason).sum()))},
        "kinds": {kind: count for kind in KINDS if (count := int((table["kind"] == kind).sum()))},
        "area": float(table["area"].sum()),
        "volume": float(table["volume"].sum()),
    }
    if plan.origin != "generated":
        facts["left_out_numbers"] = plan.spines.number[verdict != ""][:_NUMBERS_LISTED].tolist()
    return facts


def change_facts(moves: Array, shrinkage: Array) -> dict[str, Any]:
    """How far spines from a file were moved, by base or by head, and how much diameter their heads lost."""
    moved = moves[moves > _NOTICED]
    median = float(np.median(moved)) if len(moved) else 0.0
    facts = {"moved": len(moved), "median_move": median, "max_move": float(moves.max(initial=0))}
    return facts | {"shrunk": int((shrinkage > _NOTICED).sum()), "max_shrinkage": float(shrinkage.max(initial=0))}


def spine_repairs(facts: dict[str, Any]) -> list[Repair]:
    """What was done to the user's own spines."""
    if facts["generated"]:
        return []
    moved = f"moved {counted(facts['moved'], 'spine')} to fit, by up to {facts['max_move']:.2g} µm"
    heads = counted(facts["shrunk"], "spine head")
    shrunk = f"shrank {heads} that overlapped a dendrite, by up to {facts['max_shrinkage']:.2g} µm"
    return [
        Repair("spine_heads_shrunk", facts["shrunk"], shrunk),
        Repair("spines_moved", facts["moved"], moved, {"max_distance": facts["max_move"]}),
        Repair("spines_left_out", facts["left_out"], f"left out {counted(facts['left_out'], 'spine')}: {_why(facts)}"),
    ]


def spine_line(facts: dict[str, Any]) -> str:
    """The report's `spines` in one line."""
    origin = {"generated": "generated spine", "traced": "traced spine"}.get(facts["origin"], "spine")
    line = counted(facts["count"], origin) + (" from the table" if facts["origin"] == "table" else "")
    if not facts["count"] and not facts["left_out"]:
        return f"{line}: {NO_SPINES[facts['origin']]}"
    if facts["fused"]:
        line += f", adding {facts['area']:,.4g} µm² and {facts['volume']:,.4g} µm³"
    else:
        line += ", for pictures: they are not fused with the membrane"
    return f"{line}; {facts['left_out']:,} left out ({_why(facts)})" if facts["left_out"] else line


def _why(facts: dict[str, Any]) -> str:
    return ", ".join(f"{count:,} {_WORDS[reason]}" for reason, count in facts["reasons"].items())
