"""`dendromesh render`: pictures and movies."""

import argparse
import sys
from pathlib import Path
from typing import Any

from ..api.builders import BUILDERS
from ..api.recipes import PresetOptions
from ..core.errors import OptionError
from ..core.figures.options import (
    ActivityOptions,
    FigureOptions,
    LookOptions,
    MotionOptions,
    ShotOptions,
    SynapseOptions,
)
from ..core.morphology.selection import SelectOptions
from ..core.progress import run as run_steps
from ..core.spines.options import SpineOptions
from ..core.tessellation.options import CircuitOptions
from .flags import add_builder_flags, add_flags, builder_options, flag, given
from .terminal import ProgressBar, complain, say


def add_parser(subparsers: Any) -> None:
    about = "Render tracings, meshes, contour series or a circuit with Cycles"
    parser = subparsers.add_parser("render", help=about.lower().replace("cycles", "Cycles"), description=about + ".")
    parser.add_argument("inputs", nargs="*", metavar="IN", help="a tracing, a mesh, a contour series or a folder")
    parser.add_argument(
        "-o", "--output", required=True, metavar="OUT", help=".png, .jpg, .mp4, or .blend for the scene"
    )
    look = parser.add_argument_group("look")
    add_flags(look, LookOptions)
    look.add_argument("--data", metavar="TABLE.csv", help="Colour by a table that is keyed by sample, section or cell")
    look.add_argument(
        "--context", nargs="+", metavar="FILE", help="Show these cells or meshes faintly, round the others"
    )
    own = "Give one cell its own style, colour or opacity, as in cell=clay,red,0.5; it can be repeated"
    look.add_argument("--object-style", action="append", default=[], metavar="NAME=LOOK", help=own)
    look.add_argument(
        "--mirror", metavar="AXIS=AT", help="Reflect the cells, but not the context, in a plane such as x=5700"
    )
    synapses = parser.add_argument_group("synapses")
    tables = "Show the synapses in these tables: from neuPrint, navis or CAVE, or SONATA edges"
    synapses.add_argument("--synapses", nargs="+", metavar="TABLE", help=tables)
    add_flags(synapses, SynapseOptions)
    camera = parser.add_argument_group("camera")
    camera.add_argument("--size", default=argparse.SUPPRESS, metavar="WxH", help=ShotOptions.declared()["size"].help)
    add_flags(camera, ShotOptions)
    add_flags(parser.add_argument_group("animation, to .mp4 or to OUT_0001.png and on"), MotionOptions)
    activity = parser.add_argument_group("activity")
    activity.add_argument("--activity", metavar="FILE", help="Play a SONATA report or a CSV on the membrane")
    add_flags(activity, ActivityOptions)
    circuit = parser.add_argument_group("circuit", "Its cells take --max-faces and the flags of --method tess.")
    circuit.add_argument("--circuit", metavar="FILE", help="Place cells from a CSV, SONATA nodes or a circuit config")
    circuit.add_argument("--morphologies", metavar="DIR", help="Look here first for the circuit's tracings")
    add_builder_flags(parser)
    add_flags(parser.add_argument_group("choosing"), SelectOptions)


def run(args: argparse.Namespace) -> int:
    from ..api.circuits import load_circuit_steps
    from ..api.figures import Extras, render_steps

    own_blender = "bpy" not in sys.modules
    if not args.inputs and args.circuit is None:
        raise OptionError("give a file to render, or --circuit")
    if args.morphologies is not None and args.circuit is None:
        raise OptionError("--morphologies needs --circuit")
    options = given(args, FigureOptions)
    FigureOptions.of(options)
    options |= builder_options(args) | given(args, SelectOptions) if args.circuit is None else _circuit_options(args)
    if wrong := [text for text in args.object_style if "=" not in text]:
        raise OptionError(f"--object-style takes a cell's name and its look, as in cell=clay,red, not {wrong[0]!r}")
    styles = dict(text.rsplit("=", 1) for text in args.object_style)
    extras = Extras.of(args.synapses, args.data, args.context, styles, args.mirror)
    with ProgressBar() as bar:

        def note(message: str) -> None:
            bar.clear()
            complain(message)

        sources = list(args.inputs)
        if args.circuit is not None:
            loading = load_circuit_steps(args.circuit, args.morphologies, options.get("population"))
            sources.append(run_steps(loading, bar))
            for problem in sources[-1].problems:
                note(problem)
        steps = render_steps(sources, Path(args.output), args.method, args.activity, options, note, own_blender, extras)
        written = run_steps(steps, bar)
    say(f"wrote {written[0]}" + (f" to {written[-1]}" if len(written) > 1 else ""))
    return 0


def _circuit_options(args: argparse.Namespace) -> dict[str, Any]:
    kinds = [*(builder.options for builder in BUILDERS.values()), SpineOptions, SelectOptions, PresetOptions]
    values = {name: value for kind in kinds for name, value in given(args, kind).items()}
    for name in values:
        if name not in CircuitOptions.declared() and not args.inputs:
            raise OptionError(f"{flag(name)} does not apply to a circuit")
    return values
