"""Reports as a few readable lines."""

from typing import Any

from ..core.fidelity.summary import fidelity_lines, fidelity_warning
from ..core.words import counted, point_text

_FAULTS = {
    "boundary_edges": "edges on a hole",
    "nonmanifold_edges": "edges with more than two faces",
    "misoriented_edges": "edges between faces wound against each other",
    "nonmanifold_vertices": "pinched vertices",
    "zero_area_faces": "faces with no area",
    "intersecting_pairs": "pairs of faces that intersect",
    "inside_out_pieces": "pieces that are inside out",
    "buried_pieces": "pieces buried in another",
}

EXAGGERATED = "exaggerated for a picture, so not for measuring or simulating"


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def verdict(report: dict[str, Any]) -> str:
    return (
        "certified" if report["certified"] else "watertight, not certified" if report["watertight"] else "not certified"
    )


def mesh_lines(name: str, report: dict[str, Any]) -> list[str]:
    size = [counted(report["faces"], "face"), counted(report["pieces"], "piece")]
    size += [f"{key} {figure(report[key])}" for key in ("genus", "area", "volume") if report.get(key) is not None]
    lines = [", ".join(size)]
    if angles := report.get("angles"):
        lines.append(f"smallest angle {angles['min']:.1f} degrees, {angles['mean_min']:.1f} on average")
    if made := report.get("print"):
        lines.append(" x ".join(map(figure, made["size"])) + " mm")
    if soma := report.get("soma"):
        others = f", and {len(report['other_somata']):,} more" if report["other_somata"] else ""
        kind = soma["kind"].replace("_", " ")
        lines.append(f"soma: {kind}, as large as a ball of radius {figure(soma['equivalent_radius'])}{others}")
    if fidelity := report.get("fidelity"):
        lines += fidelity_lines(fidelity)
    if report.get("exaggerated"):
        lines.append(EXAGGERATED)
    if spines := report.get("spines"):
        from ..api.spines import spine_line

        lines.append(spine_line(spines))
    lines += fault_lines(report) + ([report["advice"]] if report.get("advice") else [])
    lines += repair_lines(report.get("repairs", []))
    return [f"{name}: {verdict(report)}", *(f"  {line}" for line in lines)]


def warning(report: dict[str, Any]) -> str | None:
    """What a user should know of a mesh even though it keeps its promise."""
    return fidelity_warning(report["fidelity"]) if report.get("fidelity") else None


def fault_lines(report: dict[str, Any], places: int = 3) -> list[str]:
    lines = []
    for kind, count in report["faults"].items():
        if count:
            where = "; ".join(map(_place, report["fault_places"].get(kind, [])[:places]))
            lines.append(f"{_FAULTS.get(kind, kind.replace('_', ' '))}: {count:,}, as at {where}")
    return lines


def _place(place: dict[str, Any]) -> str:
    face = f"face {place['face']} " if "face" in place else ""
    return face + point_text(place["at"]) + (f" near sample {place['sample']}" if "sample" in place else "")


def repair_lines(repairs: list[dict[str, Any]]) -> list[str]:
    return [f"repair: {repair['message']}" for repair in repairs]
