"""`dendromesh contours`."""

import argparse
import os
from pathlib import Path
from typing import Any

from ..api.forests import Forest, mesh_forest
from ..core.contours.options import ForestOptions
from ..core.errors import InputError
from ..core.words import counted, first_few
from .flags import add_flags, given
from .terminal import ProgressBar, complain, say

_LISTED = 8


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("contours", help="mesh a packed forest of cells from serial-section traces")
    parser.add_argument("series", metavar="SERIES", help="a Reconstruct .ser file or its folder, or a .jser file")
    parser.add_argument("-o", "--output", required=True, metavar="DIR", help="folder for the meshes and report.json")
    add_flags(parser, ForestOptions)


def run(args: argparse.Namespace) -> int:
    _require_folder(Path(args.output))
    with ProgressBar() as bar:
        forest = mesh_forest(args.series, progress=bar, **given(args, ForestOptions))
    forest.save(args.output)
    say(*_summary(forest, args.output))
    if invalid := forest.report["invalid"]:
        complain(f"{args.series}: not valid: {first_few(invalid, _LISTED)}")
    if touching := forest.report["touching"]:
        complain(f"{args.series}: touching: {first_few([' and '.join(pair) for pair in touching], _LISTED)}")
    return int(not forest.certified)


def _require_folder(path: Path) -> None:
    """Refuse a hopeless destination before the work, without making it."""
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    if not nearest.is_dir():
        raise InputError(nearest, "this is a file, where a folder is needed")
    if not os.access(nearest, os.W_OK):
        raise InputError(nearest, "cannot be written: permission denied")


def _summary(forest: Forest, folder: str) -> list[str]:
    report = forest.report
    verdict = "certified" if forest.certified else "not certified"
    lines = [f"{folder}: {len(forest.meshes):,} objects, {report['faces']:,} faces, {verdict}"]
    if report["packing_density"] is not None:
        lines.append(f"  packing density {report['packing_density']:.1%}")
    lines += [f"  {repair['message']}: {repair['count']:,}" for repair in report["repairs"]]
    if overlays := report["overlays"]:
        kind = "guessed" if report["overlays_guessed"] else "as named"
        crossings = counted(len(report["overlay_crossings"]), "pair")
        names = first_few(overlays, _LISTED)
        lines.append(f"  {counted(len(overlays), 'overlay')} {kind}, crossing in {crossings}: {names}")
    if report["overlays_guessed"]:
        lines.append(
            "  overlays may cross other objects; decide which they are with --overlays REGEX or --overlays none"
        )
    elif not overlays and report["options"]["overlays"].lower() not in ("", "none"):
        lines.append("  no object's whole name matches --overlays")
    if report["skipped"]:
        lines.append(f"  names with nothing solid to mesh: {first_few(report['skipped'], _LISTED)}")
    return lines
