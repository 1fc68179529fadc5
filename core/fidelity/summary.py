"""A report's `fidelity` in words, the same on the command line and in the sidebar."""

from typing import Any

# The shares by which a mesh may differ from what was asked for before the user is warned.
TOLERANCES = {"area": 0.05, "volume": 0.03}
CHANGES = {
    "radii_filled": "radii that were filled in",
    "radius": "the given radius",
    "min_radius": "the least radius",
    "soma_radius": "the soma's given radius",
    "gaps_bridged": "cable drawn across gaps",
    "wall": "the print's wall",
    "cuts": "the flat cuts",
    "spines": "the spines",
}


def fidelity_lines(fidelity: dict[str, Any]) -> list[str]:
    """For instance "area -1.2% and volume +0.4% against the tracing"; then any changes, and the mesher's own error."""
    total, chosen = fidelity["total"], fidelity.get("chosen")
    if errors := _errors(total):
        lines = [f"{_percentages(errors)} against the {'chosen part of the ' if chosen else ''}tracing"]
    else:
        lines = ["the tracing has no usable radii to compare the mesh with"]
    if chosen and chosen["volume_ratio"] is not None:
        area, volume = chosen["area_ratio"], chosen["volume_ratio"]
        lines.append(f"that part has {area:.1%} of the cell's area and {volume:.1%} of its volume")
    for change in fidelity.get("changes", ()):
        if errors:
            size = _percentages({name: change[name] / total[f"traced_{name}"] for name in TOLERANCES})
        else:
            size = " and ".join(f"{name} {change[name]:+.4g}" for name in TOLERANCES)
        lines.append(f"{size} from {CHANGES.get(change['kind'], change['kind'])}")
    if fidelity.get("changes"):
        lines.append(f"{_percentages(_errors(fidelity['mesher']))} is the mesher's own error")
    return lines


def fidelity_warning(fidelity: dict[str, Any]) -> str | None:
    """What the mesher's own error is past its tolerance, and in which part most; None if nothing is."""
    parts = {name: part for name, part in {"soma": fidelity["soma"], **fidelity["types"]}.items() if part}
    changed, faults = bool(fidelity.get("changes")), []
    aim, figures = ("intended", fidelity["mesher"]) if changed else ("traced", fidelity["total"])
    for name, error in _errors(figures).items():
        if abs(error) > TOLERANCES[name]:
            fault = f"{name} is {abs(error):.1%} {'more' if error > 0 else 'less'} than {aim}"
            if len(parts) > 1 and not changed:
                shares = {part: error * (sizes[name] - sizes[f"traced_{name}"]) for part, sizes in parts.items()}
                fault += f", most of all in the {max(shares, key=shares.__getitem__)} part"
            faults.append(fault)
    return "the mesh's " + "; its ".join(faults) if faults else None


def _errors(figures: dict[str, Any]) -> dict[str, float]:
    return {name: ratio - 1 for name in TOLERANCES if (ratio := figures[f"{name}_ratio"]) is not None}


def _percentages(shares: dict[str, float]) -> str:
    return " and ".join(f"{name} {share:+.1%}" for name, share in shares.items())
