"""`dendromesh info`: describe a tracing, and what meshing it would repair and cost."""

import argparse
import sys
from typing import Any

from ..api.files import to_json
from ..api.inspection import mesh_trouble, plot_format, plots_of, save_plots
from ..api.meshes import mesh_steps
from ..api.tracings import info_steps
from ..core import progress
from ..core.fidelity.summary import fidelity_lines
from ..core.morphology.sholl import ShollOptions
from ..core.morphology.trouble import Place, by_kind
from ..core.names import tracing_name
from ..core.options import TracingOptions
from ..core.sculpt.options import SculptOptions
from ..core.spines.options import SpineOptions
from ..core.units import symbol
from ..core.words import counted, first_few
from .flags import add_flags, add_tracing_arguments, chosen_tracing, given, require_distinct
from .summaries import figure, repair_lines
from .terminal import ProgressBar, say

_COLUMNS = {"cable_length": "length", "area": "area", "volume": "volume", "forks": "forks", "tips": "tips"}
_COLUMNS |= {"max_branch_order": "order"}
_PLACES_SHOWN, _CELLS_SHOWN = 10, 20


def add_parser(subparsers: Any) -> None:
    about = "describe a tracing, and what meshing it would repair and cost"
    parser = subparsers.add_parser("info", help=about, description=about.capitalize() + ".")
    parser.add_argument("--json", action="store_true", help="print everything as JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw a dendrogram and a Sholl plot, as .svg or .png")
    add_flags(parser, ShollOptions)
    parser.add_argument(
        "--fidelity",
        action="store_true",
        help="sculpt the cell too, to list where its mesh is furthest off the tracing",
    )
    add_tracing_arguments(parser, SculptOptions)
    add_flags(parser.add_argument_group("spines"), SpineOptions)


def run(args: argparse.Namespace) -> int:
    spines, counting = given(args, SpineOptions), given(args, ShollOptions)
    sculpting = given(args, SculptOptions) | spines
    SpineOptions.of(spines)
    ShollOptions.of(counting)
    if args.plot is not None:
        plot_format(args.plot)
        require_distinct(args.input, args.plot)
    tracing = chosen_tracing(args, SculptOptions)
    with ProgressBar() as bar:
        facts = progress.run(info_steps(tracing, **sculpting, **counting), bar)
        if args.fidelity:
            mesh = progress.run(mesh_steps(tracing, **sculpting), bar)
            assert mesh.morphology is not None
            facts |= {"trouble": mesh_trouble(mesh.morphology, mesh.report), "fidelity": mesh.report["fidelity"]}
    if args.plot is not None:
        save_plots(plots_of(tracing, **given(args, TracingOptions), **counting), args.plot, tracing_name(args.input))
    if args.json:
        sys.stdout.write(to_json(facts))
    else:
        say(*_lines(facts))
    return 0


def _lines(facts: dict[str, Any]) -> list[str]:
    counts = [counted(facts[f"{noun}s"], noun) for noun in ("sample", "root", "loop") if facts[f"{noun}s"]]
    soma, others, predicted = facts["soma"], facts.get("other_somata", ()), facts["predicted"]
    counts.append(f"a soma of radius {figure(soma['equivalent_radius'])}" if soma else "no soma")
    counts += [counted(len(others), "other soma", "other somata")] if others else []
    counts += [f"in {symbol(facts['unit'])}"] if facts.get("unit") else []
    table = [["type", *_COLUMNS.values(), "extent"]]
    for name, measures in {**facts["types"], "total": facts["total"]}.items():
        table.append([name, *(figure(measures[key]) for key in _COLUMNS), " x ".join(map(figure, measures["extent"]))])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:-1], widths[1:]), row[-1]]) for row in table]
    if soma:
        sizes = f"area {figure(soma['area'])}, volume {figure(soma['volume'])}"
        lines.append(f"soma: {soma['kind'].replace('_', ' ')}, {sizes}")
    if len(cells := facts.get("cells", ())) > 1:
        named = [f"{number} {name!r}" for number, name in enumerate(cells, 1)]
        lines.append(f"cells: {first_few(named, _CELLS_SHOWN)}")
    lines += repair_lines(facts["repairs"]) or ["nothing to repair"]
    lines += _trouble_lines(facts["trouble"])
    lines += fidelity_lines(facts["fidelity"]) if "fidelity" in facts else []
    lines.append(
        f"sculpting: about {predicted['faces']:,} faces and {predicted['memory_bytes'] / 1e6:,.0f} MB of memory"
    )
    if predicted["refusal"]:
        lines.append(f"it would be refused: {predicted['refusal']}")
    return [f"{facts['source']}: {', '.join(counts)}", *(f"  {line}" for line in lines)]


def _trouble_lines(trouble: list[Place]) -> list[str]:
    lines = []
    for heading, places in by_kind(trouble).values():
        lines.append(f"look at {heading}:")
        for place in places[:_PLACES_SHOWN]:
            where = ", ".join(f"{value:.6g}" for value in place["at"])
            lines.append(f"  sample {place['sample']} ({where}): {place['message']}")
        if places[_PLACES_SHOWN:]:
            lines.append(f"  and {len(places) - _PLACES_SHOWN:,} more, which --json lists")
    return lines
