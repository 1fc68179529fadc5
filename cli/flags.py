"""Flags derived from option declarations."""

import argparse
import os
from collections.abc import Collection
from typing import Any

from ..api.builders import BUILDERS
from ..api.recipes import PresetOptions, Recipe
from ..api.tracings import load
from ..core.errors import OptionError
from ..core.morphology.model import Morphology
from ..core.morphology.selection import SelectOptions, select
from ..core.options import Option, Options, TracingOptions
from ..core.spines.options import SpineOptions

TRACING_KINDS = "SWC, Neurolucida, HDF5, NeuroML, SNT, Knossos, MouseLight, CATMAID, neuPrint, Neuroglancer or VMV"


def numbers(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))


def _is_numbers(text: str) -> bool:
    try:
        return bool(numbers(text))
    except ValueError:
        return False


class Parser(argparse.ArgumentParser):
    """Takes three numbers as `1,1,2` or `1 1 2`, without swallowing a file name that follows a single one."""

    def __init__(self, *args: Any, **keywords: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        keywords.setdefault("allow_abbrev", False)
        super().__init__(*args, **keywords)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        triples = {flag for action in self._actions if action.type is numbers for flag in action.option_strings}
        words, joined = list(args), []
        while words:
            word = words.pop(0)
            values: list[str] = []
            while word in triples and words and len(values) < 3 and _is_numbers(words[0]):
                values.append(words.pop(0))
            joined.append(f"{word}={','.join(values)}" if values else word)
        return super().parse_known_args(joined, namespace)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_flags(parser: Any, options: type[Options], skip: Collection[str] = ()) -> None:
    """Add a flag for each option, to a parser or an argument group."""
    for name, option in options.declared().items():
        if name not in skip and option.kind != "data":
            parser.add_argument(flag(name), default=argparse.SUPPRESS, help=_help(option), **_parsing(option))


def given(args: argparse.Namespace, options: type[Options]) -> dict[str, Any]:
    """The options that the user set, as keywords."""
    return {name: getattr(args, name) for name in options.declared() if hasattr(args, name)}


def _parsing(option: Option) -> dict[str, Any]:
    if option.kind == "bool":
        return {"action": "store_true" if option.default is False else argparse.BooleanOptionalAction}
    kinds: dict[str, dict[str, Any]] = {
        "int": {"type": int, "metavar": "N"},
        "float": {"type": float, "metavar": "X"},
        "choice": {"metavar": "{" + ",".join(option.choices) + "}"},
        "factors": {"type": numbers, "metavar": "X[,Y,Z]"},
        "point": {"type": numbers, "metavar": "X,Y,Z"},
    }
    return kinds.get(option.kind, {})


def _help(option: Option) -> str:
    shown = option.kind in ("int", "float", "choice", "text") and option.default not in (None, "")
    return (option.help + (f" (default: {option.default})" if shown else "")).replace("%", "%%")


def add_tracing_arguments(parser: argparse.ArgumentParser, options: type[Options]) -> None:
    """Add one input tracing, the flags that choose a part of it, and those of `options`."""
    parser.add_argument("input", metavar="IN", help=f"a tracing: {TRACING_KINDS}")
    add_flags(parser, options)
    add_flags(parser.add_argument_group("choosing"), SelectOptions)


def chosen_tracing(args: argparse.Namespace, options: type[TracingOptions]) -> Morphology:
    """Read what `add_tracing_arguments` asked for, once the flags have been checked."""
    repairing = options.of(given(args, options))
    selection = SelectOptions.of(given(args, SelectOptions))
    return select(load(args.input), selection, repairing)


def add_builder_flags(parser: argparse.ArgumentParser) -> None:
    """Add `--method` and the options of every builder, with those for spines."""
    methods = "; ".join(f"{name}: {builder.help.lower()}" for name, builder in BUILDERS.items())
    parser.add_argument("--method", choices=BUILDERS, default="sculpt", help=f"{methods} (default: sculpt)")
    add_flags(parser, PresetOptions)
    groups: dict[str, Any] = {}
    for name in dict.fromkeys(name for builder in BUILDERS.values() for name in builder.options.declared()):
        takers = _takers(name)
        title = "repair" if len(takers) == len(BUILDERS) else "--method " + " or ".join(takers)
        if title not in groups:
            groups[title] = parser.add_argument_group(title)
        options = BUILDERS[takers[0]].options
        add_flags(groups[title], options, skip=options.declared().keys() - {name})
    add_flags(parser.add_argument_group("spines"), SpineOptions)


def builder_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options of `add_builder_flags` that the user set, checked before any file is read."""
    values = {name: value for builder in BUILDERS.values() for name, value in given(args, builder.options).items()}
    for name in values:
        if args.method not in _takers(name):
            raise OptionError(f"{flag(name)} belongs to --method {' or '.join(_takers(name))}, not {args.method}")
    values |= given(args, SpineOptions) | given(args, PresetOptions)
    Recipe.of(args.method, values)
    return values


def _takers(name: str) -> list[str]:
    return [method for method, builder in BUILDERS.items() if name in builder.options.declared()]


def require_distinct(*paths: str) -> None:
    """Refuse to write over the input, or to write two outputs to one file."""
    for index, path in enumerate(paths):
        for other in paths[:index]:
            both_files = os.path.isfile(path) and os.path.isfile(other)
            if os.path.samefile(path, other) if both_files else os.path.realpath(path) == os.path.realpath(other):
                raise OptionError(f"{path} is named twice; writing it would destroy {other}")
