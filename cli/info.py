"""`dendromesh info`: describe a tracing, and what meshing it would repair and cost."""

import argparse
import sys
from typing import Any

from ..api.tracings import info_steps
from ..core import progress
from ..core.formats.output import to_json
from ..core.sculpt.options import SculptOptions
from ..core.words import counted
from .flags import add_tracing_arguments, chosen_tracing, given
from .summaries import figure, repair_lines
from .terminal import ProgressBar, say

_COLUMNS = {"cable_length": "length", "area": "area", "volume": "volume", "forks": "forks", "tips": "tips"}
_COLUMNS |= {"max_branch_order": "order"}


def add_parser(subparsers: Any) -> None:
    about = "describe a tracing, and what meshing it would repair and cost"
    parser = subparsers.add_parser("info", help=about, description=about.capitalize() + ".")
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    add_tracing_arguments(parser, SculptOptions)


def run(args: argparse.Namespace) -> int:
    tracing = chosen_tracing(args, SculptOptions)
    with ProgressBar() as bar:
        facts = progress.run(info_steps(tracing, **given(args, SculptOptions)), bar)
    if args.json:
        sys.stdout.write(to_json(facts))
    else:
        say(*_lines(facts))
    return 0


def _lines(facts: dict[str, Any]) -> list[str]:
    counts = [counted(facts[f"{noun}s"], noun) for noun in ("sample", "root", "loop") if facts[f"{noun}s"]]
    soma, predicted = facts["soma"], facts["predicted"]
    counts.append(f"a soma of radius {figure(soma['radius'])}" if soma else "no soma")
    table = [["type", *_COLUMNS.values(), "extent"]]
    for name, measures in {**facts["types"], "total": facts["total"]}.items():
        table.append([name, *(figure(measures[key]) for key in _COLUMNS), " x ".join(map(figure, measures["extent"]))])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]]) for row in table]
    lines += repair_lines(facts["repairs"]) or ["nothing to repair"]
    lines.append(
        f"sculpting: about {predicted['faces']:,} faces and {predicted['memory_bytes'] / 1e6:,.0f} MB of memory"
    )
    if predicted["refusal"]:
        lines.append(f"it would be refused: {predicted['refusal']}")
    return [f"{facts['source']}: {', '.join(counts)}", *(f"  {line}" for line in lines)]
