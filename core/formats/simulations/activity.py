"""Read activity: a SONATA report, or a CSV with a row for each time and a column for each compartment."""

import contextlib
import re
from os import PathLike, fspath

import numpy as np

from ...activity.model import Recording
from ...arrays import Array
from ...errors import InputError
from ...morphology.model import APICAL, AXON, BASAL, SOMA
from ..hdf5 import MAGIC
from ..table import Table, number, plain
from ..text import quoted, read_head, read_text
from .sonata_report import read_report

_KINDS = {"soma": SOMA, "axon": AXON, "dend": BASAL, "basal": BASAL, "apic": APICAL, "apical": APICAL}
_COLUMN = re.compile(
    r"(?:(?P<node>\d{1,18}):)?"
    rf"(?:(?P<section>\d{{1,9}})|(?P<kind>{'|'.join(_KINDS)})(?:\[(?P<rank>\d{{1,9}})\])?)"
    r"(?:\((?P<place>[01]?[.,]\d+|[01]\.?)\))?"
)
_TIME = re.compile(r"(?i)t(?:ime)?(?:[\s_]*[(\[]?\s*([mµμu]?s)\s*[)\]]?)?")
_TITLE = re.compile(r"""(?i)["\s]*#\s*title\s*:(.*?)[",;\s]*""")
_GAPS = ("", "nan", "na", "n/a", "#n/a")


def read_activity(path: str | PathLike[str], population: str | None = None) -> Recording:
    source = fspath(path)
    return read_report(source, population) if read_head(source, len(MAGIC)) == MAGIC else _read_csv(source)


def _read_csv(source: str) -> Recording:
    text = plain(read_text(source))
    titles = [match[1].strip()[:60] for line in text.split("\n") if (match := _TITLE.fullmatch(line[:200]))]
    title, table = titles[-1] if titles else "", Table(text, source)
    if len(table.rows) < 2:
        raise InputError(source, "it needs a header, such as time,soma,12(0.5), and a row for each time")
    names = table.names = table.header
    while not names[-1]:
        names.pop()
    clock = _TIME.fullmatch(names[0])
    if not clock or len(names) < 2:
        raise table.fault(f"the header must be time and then the compartments, but it starts with {quoted(names[0])}")
    columns = [_compartment(name, table) for name in names[1:]]
    nodes, sections, kinds = np.array([column[:3] for column in columns], np.int64).T
    numbers = np.array([_row(table, row) for row in range(1, len(table.rows))])
    times, values = numbers[:, 0], numbers[:, 1:]
    if len(backwards := np.flatnonzero(np.diff(times) < 0)):
        raise table.fault("the time is earlier than on the row before", backwards[0] + 2)
    # A variable-step solver writes a time twice at an event. The later row holds from then on.
    kept = np.append(np.diff(times) > 0, True)
    values, places = values[kept], np.array([column[3] for column in columns])
    return Recording(
        source, times[kept], nodes, sections, kinds, places, lambda *at: values[at], title, clock[1] or "ms"
    )


def _compartment(name: str, table: Table) -> tuple[int, int, int, float]:
    """A column's node, its section's number, the type that the number counts within, and its place."""
    match = _COLUMN.fullmatch("".join(name.lower().split()))
    place = float(((match and match["place"]) or "nan").replace(",", "."))
    if not match or place > 1:
        raise table.fault(f"{quoted(name)} names no compartment; write soma, 12, 12(0.25), dend[3](0.5) or 7:soma")
    return int(match["node"] or 0), int(match["section"] or match["rank"] or 0), _KINDS.get(match["kind"], 0), place


def _row(table: Table, row: int) -> Array:
    """A time, and values that may have gaps."""
    fields, place = table.fields(row, fewest=len(table.names)), f"line {table.lines[row]}"
    with contextlib.suppress(ValueError):
        if np.isfinite(values := np.array(fields, float)).all():
            return values
    values = np.full(len(fields), np.nan)
    for column, field in enumerate(fields):
        if not column or field.lower() not in _GAPS:
            values[column] = number(field, table.names[column], table.source, place)
    return values
