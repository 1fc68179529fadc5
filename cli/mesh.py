"""`dendromesh mesh`."""

import argparse
from typing import Any

from ..api.builders import builder_for
from ..api.meshes import mesh
from ..core.formats.meshes import mesh_format
from ..core.formats.output import require_writable, write_json
from .flags import add_builder_flags, builder_options
from .terminal import ProgressBar, complain, say


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("mesh", help="turn tracings into meshes")
    parser.add_argument("input", metavar="IN")
    parser.add_argument("-o", "--output", required=True, metavar="OUT")
    parser.add_argument("--report", metavar="FILE.json")
    add_builder_flags(parser)


def run(args: argparse.Namespace) -> int:
    options = builder_options(args)
    mesh_format(args.output)
    require_writable(args.output)
    with ProgressBar() as bar:
        built = mesh(args.input, args.method, progress=bar, **options)
    built.save(args.output)
    if args.report:
        write_json(args.report, built.report)
    promise = builder_for(args.method).promise
    say(f"{args.output}: {built!r}")
    if not built.report[promise]:
        complain(f"{args.input}: not {promise}: {built.report.get('faults')}")
    return int(not built.report[promise])
