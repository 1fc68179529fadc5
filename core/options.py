"""Options are dataclass fields, declared once. Flags, Blender properties and docs are derived from them."""

import dataclasses
import math
import numbers
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from .errors import OptionError

# "factors" is one number or three. "data" is an array or object that only the Python API can pass.
Kind = Literal["bool", "int", "float", "choice", "text", "factors", "point", "data"]


@dataclass(frozen=True)
class Option:
    kind: Kind
    default: Any
    help: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    def accept(self, name: str, value: Any) -> Any:
        """Return the value in its plain Python form, or say what is wrong with it."""
        if self.kind == "data" or (value is None and self.default is None):
            return value
        if self.kind == "bool":
            if not isinstance(value, bool | np.bool_):
                raise OptionError(f"{name} must be true or false, not {value!r}")
            return bool(value)
        if self.kind == "choice" and value not in self.choices:
            raise OptionError(f"{name} must be one of {', '.join(self.choices)}, not {value!r}")
        if self.kind == "text" and np.iterable(value) and not isinstance(value, str | bytes):
            return ",".join(map(str, value))
        if self.kind in ("choice", "text"):
            return str(value)
        if self.kind in ("factors", "point"):
            values = list(value) if np.iterable(value) else [value]
            if self.kind == "factors" and len(values) == 1:
                values *= 3
            if len(values) != 3:
                wanted = "one number or three" if self.kind == "factors" else "three"
                raise OptionError(f"{name} takes {wanted}, not {value!r}")
            return tuple(self._number(name, part) for part in values)
        return self._number(name, value)

    def _number(self, name: str, value: Any) -> float:
        whole = self.kind == "int"
        if not isinstance(value, numbers.Real) or not math.isfinite(value) or (whole and float(value) % 1):
            raise OptionError(f"{name} must be a {'whole' if whole else 'finite'} number, not {value!r}")
        if not self.low <= float(value) <= self.high:
            raise OptionError(f"{name} must lie between {self.low:g} and {self.high:g}, not {value!r}")
        return int(float(value)) if whole else float(value)


def option(kind: Kind, default: Any, help: str, **limits: Any) -> Any:
    """Declare a field of an `Options` dataclass. A default of None means "not set"."""
    return dataclasses.field(default=default, metadata={"option": Option(kind, default, help, **limits)})


@dataclass(frozen=True, kw_only=True)
class Options:
    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            object.__setattr__(self, name, declared.accept(name, getattr(self, name)))

    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {field.name: field.metadata["option"] for field in dataclasses.fields(cls)}

    @classmethod
    def of(cls, values: dict[str, Any]) -> Self:
        """Build from users' keywords, naming any that does not belong."""
        options: Self = shared_out(values, cls)[0]
        return options

    def changed(self) -> dict[str, Any]:
        """The options that differ from their defaults, as JSON."""
        defaults = type(self)().as_json()
        return {name: value for name, value in self.as_json().items() if value != defaults[name]}

    def as_json(self) -> dict[str, Any]:
        values = {name: getattr(self, name) for name, declared in self.declared().items() if declared.kind != "data"}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}


def shared_out(values: dict[str, Any], *kinds: type[Options]) -> list[Any]:
    """One instance of each kind, from the keywords that it declares. A keyword that none declares is refused."""
    known = dict.fromkeys(name for kind in kinds for name in kind.declared())
    for name in values:
        if name not in known:
            raise OptionError(f"{name} is not an option here; choose from {', '.join(known)}")
    return [kind(**{name: values[name] for name in kind.declared() if name in values}) for kind in kinds]


@dataclass(frozen=True, kw_only=True)
class TracingOptions(Options):
    """How a tracing is repaired, whichever builder follows."""

    scale: tuple[float, float, float] = option(
        "factors",
        (1.0, 1.0, 1.0),
        "Multiply coordinates by one factor, or by three for voxels. Radii take the mean of the x and y factors",
        low=1e-12,
        high=1e12,
    )
    radius: float | None = option("float", None, "Give every neurite this radius, after scaling", low=1e-30, high=1e30)
    min_radius: float | None = option("float", None, "Thicken thinner neurites to this radius", low=0, high=1e30)
    visible_at: int | None = option(
        "int",
        None,
        "Thicken neurites to be seen in a picture of the whole cell, this many pixels wide",
        low=100,
        high=10**7,
    )
    soma_radius: float | None = option("float", None, "Give the soma this radius, after scaling", low=1e-30, high=1e30)
    join: bool = option("bool", False, "Attach loose trees to the nearest branch")
    center: bool = option("bool", False, "Move the soma, or the first root, to the origin")
    contacts: str = option(
        "choice",
        "separate",
        "Part touching branches and fuse what cannot be parted; fuse them all in place; or part them all, or fail",
        choices=("separate", "fuse", "never-fuse"),
    )
    max_move: float | None = option(
        "float", None, "Move no branch further than this many of its radii to part it from another", low=0, high=1e6
    )

    @property
    def keeps_swellings(self) -> bool:
        """Whether the builder takes cable that stands out of a soma as cable, and not as part of that soma."""
        return False
