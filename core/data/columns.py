"""A table as named columns of numbers or of text."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Array
from ..errors import InputError, OptionError
from ..words import first_few

_CONDITION = re.compile(r"\s*(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*?)\s*")
_ORDERS: dict[str, np.ufunc] = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


def simplified(name: str) -> str:
    """A column's name in lower case, with underscores between its words."""
    return re.sub(r"[\s-]+", "_", name.strip().lower())


def is_text(values: Array) -> bool:
    return values.dtype.kind == "U"


@dataclass(frozen=True, eq=False)
class Columns:
    """Arrays of one length, by their names in the file. A missing number is NaN, and missing text is empty."""

    source: str
    values: dict[str, Array]

    def __len__(self) -> int:
        return len(next(iter(self.values.values()), ()))

    def find(self, *names: str) -> str | None:
        """The file's own name for the first of these that it has, whatever the case."""
        own = {simplified(name): name for name in reversed(self.values)}
        return next((own[simplified(name)] for name in names if simplified(name) in own), None)

    def get(self, *names: str) -> Array | None:
        return None if (name := self.find(*names)) is None else self.values[name]

    def column(self, name: str) -> Array:
        if (values := self.get(name)) is None:
            raise self.fault(f"there is no column {name!r}")
        return values

    def fault(self, cause: str) -> InputError:
        return InputError(self.source, f"{cause}; the table has the columns {first_few(list(self.values), 30)}")

    def rows(self, chosen: Array) -> Self:
        return replace(self, values={name: values[chosen] for name, values in self.values.items()})

    def matching(self, conditions: str | None) -> Array:
        """Which rows meet every condition, as in "roi = AL(R), LH(R); confidence > 0.9"."""
        kept = np.ones(len(self), bool)
        for condition in filter(str.strip, (conditions or "").split(";")):
            if not (parts := _CONDITION.fullmatch(condition)):
                raise OptionError(f"a filter is a column, then =, !=, < or >, then a value; not {condition!r}")
            kept &= self._meeting(*parts.groups())
        return kept

    def _meeting(self, name: str, sign: str, text: str) -> Array:
        values, words = self.column(name), [word.strip() for word in text.split(",")]
        if is_text(values) and sign in _ORDERS:
            raise self.fault(f"the column {name} holds text, which {sign} cannot compare")
        try:
            wanted = [text, *words] if is_text(values) else [int(w) if w.isdecimal() else float(w) for w in words]
        except ValueError:
            raise self.fault(f"the column {name} holds numbers, and {text!r} is none") from None
        if sign in _ORDERS:
            return _ORDERS[sign](values, wanted[0])
        if not (equal := np.isin(values, wanted)).any():
            cause = f"no row has {name} {text!r}; that column holds {first_few(np.unique(values).tolist(), 20)}"
            raise InputError(self.source, cause)
        return equal != (sign == "!=")


def stacked_columns(tables: Sequence[Columns]) -> Columns:
    """One table after another. A column that only some have is missing in the other rows."""
    values = {}
    for name in dict.fromkeys(name for table in tables for name in table.values):
        textual = any(is_text(table.values[name]) for table in tables if name in table.values)
        parts = [table.values.get(name, np.full(len(table), "" if textual else np.nan)) for table in tables]
        values[name] = np.concatenate([part.astype(str) for part in parts] if textual else parts)
    return Columns(first_few(list(dict.fromkeys(table.source for table in tables)), 3), values)
