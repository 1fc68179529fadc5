"""The `dendromesh` command. Each subcommand is a module with `add_parser(subparsers)` and `run(args) -> int`."""

import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from .. import __version__
from ..core.errors import DendromeshError, OptionError
from .terminal import complain

COMMANDS = ("mesh", "info", "check", "repair", "render", "contours")
FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are tiny, so BLAS threads only burn time. This must come before numpy loads.
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    if argv is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that partial files are removed.
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except DendromeshError as error:
        complain(str(error))
        return WRONG_USAGE if isinstance(error, OptionError) else FAILED
    except MemoryError:
        complain("out of memory")
        return FAILED
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED


def _dispatch(argv: list[str]) -> int:
    from .flags import Parser

    parser = Parser(prog="dendromesh", description="Neuron tracings in, certified membrane meshes out.")
    parser.add_argument("--version", action="version", version=f"dendromesh {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    needed = argv[:1] if argv and argv[0] in COMMANDS else COMMANDS
    commands = {name: import_module(f".{name}", __package__) for name in needed}
    for command in commands.values():
        command.add_parser(subparsers)
    args = parser.parse_args(argv)
    status: int = commands[args.command].run(args)
    return status
