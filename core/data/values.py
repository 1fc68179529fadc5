"""A value for each sample of a cell: from a table keyed by sample, section or cell; or a density of synapses."""

import numpy as np

from ..activity.sections import neuron_sections
from ..arrays import Array, lookup, sum_by
from ..errors import InputError
from ..geometry.search import SegmentSearch
from ..morphology.model import SOMA, Morphology
from ..morphology.tree import section_order, segment_lengths
from ..words import first_few
from .cells import ShownCell
from .columns import Columns, is_text, simplified

KEYS = {
    "sample": ("sample", "sample_id", "node_id", "id"),
    "section": ("section", "section_id", "sec_id", "sec"),
    "cell": ("cell", "bodyid", "neuron", "root_id", "pt_root_id", "gid", "name", "file"),
}
# A share of the cell's extent. Over less, a density shows single synapses; over more, it blurs whole tufts.
_WINDOW = 0.02


def value_column(table: Columns, wanted: str | None) -> str:
    """The column to show: the one asked for, or else the only one that is no key."""
    if wanted:
        table.column(wanted)
        return str(table.find(wanted))
    keys = {name for names in KEYS.values() for name in names}
    others = [name for name in table.values if simplified(name) not in keys]
    if len(others) != 1:
        raise table.fault("choose what to show with --data-column")
    return others[0]


def rows_of_samples(table: Columns, cell: ShownCell) -> Array:
    """The table's row for each sample of the cell, or -1. A mesh with no tracing has one, for all of it."""
    samples, sections, cells = (table.get(*names) for names in KEYS.values())
    if cell.node is not None and table.find("node_id") and not table.find("sample", "sample_id"):
        samples, cells = None, table.column("node_id")  # SONATA's name for a cell.
    if samples is None and sections is None and cells is None:
        raise table.fault("there is no key: name a column sample, section or cell")
    rows = np.arange(len(table))
    # With another key, a column of names is the cells' only if it names this one or is called so.
    if cells is not None:
        own = np.isin(cells.astype(str), cell.names)
        is_key = own.any() or (samples is None and sections is None) or table.find("cell", "bodyid", "neuron")
        # Our own table of segments calls a lone cell just that.
        rows = rows[own] if is_key and set(cells.astype(str)) != {"cell"} else rows
    if samples is None and sections is None:
        return np.full(len(cell.tracing) if cell.tracing else 1, rows[0] if len(rows) else -1)
    if cell.tracing is None:
        return np.array([-1])
    if samples is not None:
        keys, wanted = samples, cell.tracing.ids
    else:
        assert sections is not None
        numbered = neuron_sections(cell.tracing)
        keys, wanted = (
            sections,
            np.array(numbered.names)[numbered.of_segment] if is_text(sections) else numbered.of_segment,
        )
    if is_text(keys):
        # NEURON writes "cell.dend[3]", and "soma" for "soma[0]".
        names = [key.rpartition(".")[2] for key in keys.tolist()]
        keys, wanted = np.array([name if name.endswith("]") else f"{name}[0]" for name in names]), wanted.astype(str)
    rows = rows[np.argsort(keys[rows], kind="stable")]
    return np.append(rows, -1)[lookup(keys[rows], wanted)]


def unmatched(table: Columns, cells: list[ShownCell]) -> InputError:
    key = str(table.find(*(name for names in KEYS.values() for name in names)))
    has, names = first_few(np.unique(table.column(key)).tolist(), 8), first_few([cell.name for cell in cells], 5)
    return table.fault(f"no {key} matches {names}: that column holds {has}")


def synapse_density(tracing: Morphology, points: Array) -> Array:
    """Synapses for each length of cable at each sample, in a window that fades exponentially along the cable."""
    parents, count = tracing.parents, len(tracing)
    above = np.where(parents < 0, np.arange(count), parents)
    lengths = segment_lengths(tracing.points, parents)
    cable = SegmentSearch(tracing.points[above], tracing.points)
    segment = cable.nearest(points)[0]
    along = cable.shares(points, segment)
    found = sum_by(segment, along, count) + sum_by(above[segment], 1 - along, count)
    # A soma counts as much cable as it is wide.
    own = (lengths + sum_by(above, lengths, count)) / 2 + 2 * tracing.radii * ((tracing.types == SOMA) & (parents < 0))
    window = max(_WINDOW * float(np.ptp(tracing.points, axis=0).max()), 1e-300)
    kept = np.exp(-lengths / window)
    return _spread(parents, kept, found) / np.maximum(_spread(parents, kept, own), 1e-300)


def _spread(parents: Array, kept: Array, values: Array) -> Array:
    """At each node, the sum of all values, each times the shares `kept` on the way there: up the tree, then down."""
    order = section_order(parents)
    edges = list(
        zip(*(each[order[parents[order] >= 0]].tolist() for each in (np.arange(len(kept)), parents, kept)), strict=True)
    )
    sums = values.tolist()
    for node, parent, share in reversed(edges):
        sums[parent] += share * sums[node]
    for node, parent, share in edges:
        sums[node] += share * (sums[parent] - share * sums[node])
    return np.array(sums)
