"""`dendromesh volume`: labelled tetrahedra for a simulator, from one input to a file, or from many to a folder."""

import argparse
import os
from collections.abc import Iterator
from typing import Any

from ..api.circuits import load_circuit_steps
from ..api.files import require_writable, write_json
from ..api.forests import is_forest_source
from ..api.spines import spine_line
from ..api.volumes import (
    MSH_VERSIONS,
    VOLUME_FORMATS,
    table_paths,
    tables_beside,
    volume_format,
    volume_steps,
    write_volume_steps,
)
from ..core.contours.options import ForestOptions
from ..core.errors import OptionError
from ..core.fidelity.summary import fidelity_lines
from ..core.morphology.selection import SelectOptions
from ..core.progress import run as drive
from ..core.spines.options import SpineOptions
from ..core.volume.options import TissueOptions, VolumeOptions
from ..core.words import counted
from .batch.flags import add_batch_flags, check_batch_flags
from .flags import add_builder_flags, add_flags, builder_options, flag, given, require_distinct
from .job import Report, names_a_mesh
from .summaries import EXAGGERATED, fault_lines, figure, repair_lines, warning
from .terminal import ProgressBar, complain, say

_LISTED = 12
# A builder has options of these names too.
_SHARED_WITH_SERIES = ("bridge", "reach")


def add_parser(subparsers: Any) -> None:
    about = "fill a cell, a circuit or a series with labelled tetrahedra, for a simulator"
    parser = subparsers.add_parser(
        "volume", help=about, description=about.capitalize() + ".", conflict_handler="resolve"
    )
    inputs = "a tracing, a closed surface or a contour series; or for a batch, several, or folders of them"
    parser.add_argument("inputs", nargs="*", metavar="IN", help=inputs)
    outputs = f"a file ending in .{', .'.join(VOLUME_FORMATS)}; or for a batch, a folder"
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help=outputs)
    parser.add_argument("--report", metavar="FILE.json", help="also write the certificate and every figure as JSON")
    version = "the version of Gmsh's format in a .msh file (default: 2.2)"
    parser.add_argument("--msh-version", choices=MSH_VERSIONS, default="2.2", help=version)
    organelles = "add these closed surfaces or tracings as organelles, each a group named after its file or object"
    parser.add_argument("--bodies", nargs="+", metavar="FILE", help=organelles)
    add_flags(parser, VolumeOptions)
    add_flags(parser, TissueOptions)
    add_builder_flags(parser)
    add_flags(parser.add_argument_group("choosing"), SelectOptions)
    circuit = parser.add_argument_group("circuit", "Its cells take the flags of a tracing.")
    circuit.add_argument("--circuit", metavar="FILE", help="place cells from a CSV, SONATA nodes or a circuit config")
    circuit.add_argument("--morphologies", metavar="DIR", help="look here first for the circuit's tracings")
    circuit.add_argument("--population", metavar="NAME", help="take only this population of a SONATA circuit")
    circuit.add_argument("--node-ids", type=node_ids, metavar="N[,N...]", help="take only these cells")
    add_flags(parser.add_argument_group("contour series"), ForestOptions, skip=["gap"])
    add_batch_flags(parser, list(VOLUME_FORMATS))


def node_ids(text: str) -> list[int]:
    return [int(part) for part in text.split(",")]


def run(args: argparse.Namespace) -> int:
    if bool(args.inputs) == (args.circuit is not None):
        raise OptionError("give either an input or --circuit")
    for name in ("morphologies", "population", "node_ids"):
        if getattr(args, name) is not None and args.circuit is None:
            raise OptionError(f"{flag(name)} needs --circuit")
    check_batch_flags(args)
    series = len(args.inputs) == 1 and is_forest_source(args.inputs[0])
    options = _options(args, series)
    many = len(args.inputs) > 1 or args.scheduler is not None or (not series and any(map(os.path.isdir, args.inputs)))
    if not many and not os.path.isdir(args.output) and os.path.splitext(args.output)[1]:
        if (name := volume_format(args.output, args.msh_version)) != (args.format or name):
            raise OptionError(f"--format {args.format} contradicts the extension of {args.output}")
        return _run_one(args, options)
    if series or args.circuit is not None:
        raise OptionError("a circuit or a series is no batch: name one file as its output, and no --scheduler")
    extension = os.path.splitext(args.output)[1].lower()[1:]
    if names_a_mesh(args.output) or (extension in VOLUME_FORMATS and not os.path.isdir(args.output)):
        raise OptionError(f"a batch needs a folder as its output, not the file {args.output}")
    if args.report:
        raise OptionError("--report is for one file; a batch writes a report beside each volume")
    volume_format(f"{args.output}{os.sep}*.{args.format or 'msh'}", args.msh_version)
    from .batch.jobs import VolumeJob
    from .batch.run import run_batch

    job = VolumeJob(args.inputs[0], args.output, args.method, options, msh_version=args.msh_version)
    return run_batch(args.inputs, job, args.format or "msh", args.jobs, args.memory, args.scheduler)


def _options(args: argparse.Namespace, series: bool) -> dict[str, Any]:
    """All that the user set, checked as far as can be before any file is read."""
    own, for_series = given(args, VolumeOptions), given(args, ForestOptions)
    VolumeOptions.of(own)
    if not series:
        for_series = {name: value for name, value in for_series.items() if name not in _SHARED_WITH_SERIES}
    for name in for_series:
        if not series and (name != "gap" or args.circuit is None):
            raise OptionError(f"{flag(name)} is for a {'circuit or a ' if name == 'gap' else ''}contour series")
    rest = argparse.Namespace(**{name: value for name, value in vars(args).items() if name not in for_series})
    for_tracings = builder_options(rest) | given(rest, SelectOptions)
    if series and for_tracings:
        raise OptionError(f"{flag(next(iter(for_tracings)))} does not apply to a contour series")
    SelectOptions.of(given(rest, SelectOptions))
    return own | for_series | for_tracings | ({"bodies": args.bodies} if args.bodies else {})


def _run_one(args: argparse.Namespace, options: dict[str, Any]) -> int:
    source, outputs = args.circuit or args.inputs[0], [args.output, *([args.report] if args.report else [])]
    outputs += table_paths(args.output, args.msh_version, True, VolumeOptions.of(given(args, VolumeOptions)).tabulates)
    for path in filter(None, (source, SpineOptions(spines=options.get("spines")).spine_file, *(args.bodies or ()))):
        require_distinct(path, *outputs)
    for path in outputs:
        require_writable(path)
    with ProgressBar() as bar:
        cells = source
        if args.circuit is not None:
            cells = drive(load_circuit_steps(source, args.morphologies, args.population, args.node_ids), bar)
        result = drive(volume_steps(cells, args.method, **options), bar)
        drive(write_volume_steps(result, args.output, args.msh_version), bar)
    if args.report:
        write_json(args.report, result.report)
    say(f"{args.output}: {'' if result.certified else 'not '}certified")
    say(*(f"  {line}" for line in _summary(result.report)))
    for path in tables_beside(result, args.output, args.msh_version):
        say(f"  beside it: {path}")
    doubts = [f"{surface['name']}: {text}" for surface in result.report["surfaces"] if (text := warning(surface))]
    for line in (*_some([f"left out: {line}" for line in result.report["left_out"]]), *_some(doubts)):
        complain(f"warning: {line}")
    if not result.certified:
        faults = "; ".join(fault_lines(result.report, 1))
        complain(f"{source}: {args.output} was written but is not certified: {faults}")
    return int(not result.certified)


def _summary(report: Report) -> Iterator[str]:
    yield from report["mesher_failures"]
    size = counted(report["tetrahedra"], "tetrahedron", "tetrahedra"), counted(report["nodes"], "node")
    yield f"{', '.join(size)}, volume {figure(report['volume'])}, by {report['mesher']}"
    for key, where in (("inside", "in cells"), ("extracellular", "between cells")):
        if angles := report["dihedral"][key]:
            span = f"{angles['min']:.1f} to {angles['max']:.1f} degrees"
            yield f"dihedral angles {where} from {span}, {counted(angles['slivers'], 'sliver')}"
    yield from filter(None, [report.get("advice")])
    if (cell := report["surfaces"][0])["name"] == "cell" or len(report["surfaces"]) == 1:
        yield from fidelity_lines(cell["fidelity"]) if cell.get("fidelity") else ()
        yield from [EXAGGERATED] if cell.get("exaggerated") else ()
        yield from [spine_line(cell["spines"])] if "spines" in cell else ()
    for dimension, measure in ((3, "volume"), (2, "area")):
        groups = [group for group in report["groups"] if group["dimension"] == dimension]
        yield from _some(
            [f"{group['name']}: tag {group['tag']}, {measure} {figure(group[measure])}" for group in groups]
        )
    yield from _some(repair_lines(report["repairs"]), 3 * _LISTED)


def _some(lines: list[str], most: int = _LISTED) -> list[str]:
    return lines if len(lines) <= most + 1 else [*lines[:most], f"and {len(lines) - most:,} more, which --report lists"]
