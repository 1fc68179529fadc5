"""Show a function's `**options` to `help` and to consoles, from the options' own declarations."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from ..core.options import Option, Options

F = TypeVar("F", bound=Callable[..., Any])

_TYPES = {
    "bool": "bool",
    "int": "int",
    "float": "float",
    "text": "str",
    "factors": "one number or three",
    "point": "three numbers",
    "data": "array",
}


def takes_options(*kinds: type[Options], **by_method: type[Options]) -> Callable[[F], F]:
    """Add these options to the signature and the docstring, and keep them as the function's `options`.

    Those of `by_method` go only with the method of that name.
    """

    def decorate(function: F) -> F:
        declared: dict[str, Option] = {}
        for kind in (*kinds, *by_method.values()):
            declared |= {name: option for name, option in kind.declared().items() if name not in declared}
        signature = inspect.signature(function)
        *named, rest = signature.parameters.values()
        declared = {name: option for name, option in declared.items() if name not in signature.parameters}
        added = [
            rest.replace(name=n, kind=rest.KEYWORD_ONLY, default=o.default, annotation=rest.empty)
            for n, o in declared.items()
        ]
        lines = [_entry(name, option, _methods_of(name, kinds, by_method)) for name, option in declared.items()]
        text, heading, example = inspect.cleandoc(function.__doc__ or "").partition("\n\nExample:")
        function.__doc__ = "\n".join([text, "", "Options:", *lines]) + heading + example
        vars(function).update(__signature__=signature.replace(parameters=[*named, *added]), options=declared)
        return function

    return decorate


def _methods_of(name: str, kinds: tuple[type[Options], ...], by_method: dict[str, type[Options]]) -> list[str]:
    """The methods to which an option is confined; none if it goes with all."""
    methods = [method for method, kind in by_method.items() if name in kind.declared()]
    return [] if len(methods) == len(by_method) or any(name in kind.declared() for kind in kinds) else methods


def _entry(name: str, option: Option, methods: list[str]) -> str:
    notes = [" or ".join(map(repr, option.choices)) or _TYPES[option.kind]]
    if option.default is not None:
        notes.append(f"default {option.default!r}")
    if methods:
        notes.append(f"method {' or '.join(map(repr, methods))}")
    entry = f"{name} ({'; '.join(notes)}): {option.help}."
    return textwrap.fill(entry, 100, initial_indent=" " * 4, subsequent_indent=" " * 8)
