"""Read activity: a SONATA report, or a CSV with a row for each time and a column for each compartment."""

import re
from os import PathLike, fspath

import numpy as np

from ...activity.model import Recording
from ...arrays import Array
from ...errors import InputError
from ...morphology.model import APICAL, AXON, BASAL, SOMA
from ..hdf5 import MAGIC
from ..table import data_lines, number, plain, separator_of, split_row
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
    title, lines = titles[-1] if titles else "", data_lines(text)
    if len(lines) < 2:
        raise InputError(source, "it needs a header, such as time,soma,12(0.5), and a row for each time")
    (header_line, header), *rows = lines
    separator = separator_of(header)
    names = split_row(header, separator)
    while not names[-1]:
        names.pop()
    clock = _TIME.fullmatch(names[0])
    if not clock or len(names) < 2:
        cause = f"the header must be time and then the compartments, but it starts with {quoted(names[0])}"
        raise InputError(source, cause, f"line {header_line}")
    columns = [_compartment(name, source, header_line) for name in names[1:]]
    nodes, sections, kinds = np.array([column[:3] for column in columns], np.int64).T
    table = np.array([_row(split_row(row, separator), names, source, line) for line, row in rows])
    times, values = table[:, 0], table[:, 1:]
    if len(backwards := np.flatnonzero(np.diff(times) < 0)):
        raise InputError(source, "the time is earlier than on the row before", f"line {rows[backwards[0] + 1][0]}")
    # A variable-step solver writes a time twice at an event. The later row holds from then on.
    kept = np.append(np.diff(times) > 0, True)
    values, places = values[kept], np.array([column[3] for column in columns])
    return Recording(
        source, times[kept], nodes, sections, kinds, places, lambda *at: values[at], title, clock[1] or "ms"
    )


def _compartment(name: str, source: str, line: int) -> tuple[int, int, int, float]:
    """A column's node, its section's number, the type that the number counts within, and its place."""
    match = _COLUMN.fullmatch("".join(name.lower().split()))
    place = float(((match and match["place"]) or "nan").replace(",", "."))
    if not match or place > 1:
        cause = f"{quoted(name)} names no compartment; write soma, 12, 12(0.25), dend[3](0.5) or 7:soma"
        raise InputError(source, cause, f"line {line}")
    return int(match["node"] or 0), int(match["section"] or match["rank"] or 0), _KINDS.get(match["kind"], 0), place


def _row(fields: list[str], names: list[str], source: str, line: int) -> Array:
    if len(fields) < len(names) or any(fields[len(names) :]):
        raise InputError(source, f"the row has {len(fields)} columns, but the header has {len(names)}", f"line {line}")
    try:
        if np.isfinite(values := np.array(fields[: len(names)], float)).all():
            return values
    except ValueError:
        pass
    return np.array(
        [
            np.nan if column and field.lower() in _GAPS else number(field, name, source, line)
            for column, (name, field) in enumerate(zip(names, fields, strict=False))
        ]
    )
