"""Where a table's synapses lie, and which of some cells each is on."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..activity.sections import neuron_sections
from ..arrays import Array, groups, norm, take, unit
from ..errors import InputError
from ..frames import spoke
from ..geometry.search import SegmentSearch
from ..morphology.model import AXON, SOMA, Morphology
from ..words import counted, first_few
from .cells import ShownCell
from .columns import Columns, is_text

DIRECTION, INPUT, OUTPUT = "direction", "input", "output"
# Columns with x, y and z in place of the braces: neuPrint's and navis's, CAVE's, and SONATA's.
_POSITIONS = ("{}", "ctr_pt_position_{}", "afferent_surface_{}", "afferent_center_{}", "{}_post", "post_{}", "pos_{}")
# CAVE writes a point in one field.
_POINTS = ("ctr_pt_position", "post_pt_position", "pt_position", "location")
_SIDES = (("bodyid_pre", "bodyid_post"), ("pre_pt_root_id", "post_pt_root_id"), ("pre_id", "post_id"))
_OWNERS = ("bodyid", "neuron", "skeleton_id", "pt_root_id", "cell")
_KINDS = {"pre": OUTPUT, "presynaptic": OUTPUT, "0": OUTPUT, "post": INPUT, "postsynaptic": INPUT, "1": INPUT}
_SECTIONS = (("afferent_section_id", "afferent_section_pos"), ("sec_id", "sec_x"))
# A synapse is far if it lies further from the membrane than both this many typical radii and this share of the cell's
# extent. Skeletons from electron microscopy leave out the finest twigs, on which many synapses sit.
_FAR_RADII, _FAR_SHARE = 10, 0.01
_GOLDEN_ANGLE = 2.399963
# In place of a row of the cells: the nearest one, and one that is not there.
_ANY, _ANOTHER = -1, -2


@dataclass(frozen=True, eq=False)
class Synapses:
    """The `table`'s rows that lie on a cell, each with its row of the cells and its point in that one's coordinates."""

    table: Columns
    cell: Array
    points: Array
    notes: list[str]


def place_synapses(table: Columns, cells: list[ShownCell], scale: tuple[float, float, float]) -> Synapses:
    """`scale` takes the table's coordinates to those of the tracings' files. Far synapses are counted."""
    owner, table = _owners(table, cells)
    points, is_local = _positions(table, cells, owner)
    points = points if is_local else points * scale
    cell, least, placed = np.full(len(table), -1), np.full(len(table), np.inf), np.zeros((len(table), 3))
    for number, shown in enumerate(cells):
        rows = np.flatnonzero(np.isin(owner, (number, _ANY)) & np.isfinite(points).all(axis=1))
        own = points[rows] if is_local else shown.from_table(points[rows])
        distance = _distances(shown, own)
        nearer = distance < least[rows]
        cell[rows[nearer]], least[rows[nearer]], placed[rows[nearer]] = number, distance[nearer], own[nearer]
    ours, kept = owner != _ANOTHER, cell >= 0
    if not kept.any():
        extents = (_extent(each) for each in (points[ours & np.isfinite(points).all(axis=1)], cells[0].table_points()))
        cause = f"no synapse lies near a cell: they span {next(extents)}, and {cells[0].name} spans {next(extents)}"
        raise InputError(table.source, f"{cause}; check the table, or convert its unit with --synapse-scale")
    notes = [f"{counted(int(kept.sum()), 'synapse')} placed"]
    if far := int((ours & ~kept).sum()):
        notes[0] += f"; left out {far:,} far from every cell. If that is many, check the table and its unit"
    else:
        notes[0] += ", and none lies far from its cell"
    if others := int((~ours).sum()):
        notes.append(f"{counted(others, 'synapse')} belong to cells that are not in the figure")
    return Synapses(table.rows(kept), cell[kept], placed[kept], [f"{table.source}: {note}" for note in notes])


def _owners(table: Columns, cells: list[ShownCell]) -> tuple[Array, Columns]:
    """Each synapse's cell, where the table names it; and the table with a column for the direction, if it tells."""
    direction, owner = table.get(DIRECTION), np.full(len(table), _ANY)
    sides = next((names for names in _SIDES if all(map(table.find, names))), None)
    if table.find("target_node_id"):
        owner, direction = _targets(table, cells), np.full(len(table), INPUT)
    elif sides:
        pre, post = (table.column(name) for name in sides)
        ids, counts = np.unique(np.r_[pre, post], return_counts=True)
        # A cell whose file is not named by its id is the one that the table is about.
        names = _by_name(ids, cells) or {ids[counts.argmax()].item(): _ANY}
        sending, receiving = (_looked_up(side, names) for side in (pre, post))
        owner, direction = (
            np.where(receiving != _ANOTHER, receiving, sending),
            np.where(receiving != _ANOTHER, INPUT, OUTPUT),
        )
    elif (named := table.get(*_OWNERS)) is not None and (names := _by_name(np.unique(named), cells)):
        owner = _looked_up(named, names)
    if direction is None and (kinds := table.get("type", "prepost")) is not None:
        words, which = np.unique(np.char.lower(kinds.astype(str)), return_inverse=True)
        if set(words) & set(_KINDS):
            direction = np.array([_KINDS.get(word, "other") for word in words])[which]
    return owner, table if direction is None else replace(table, values=table.values | {DIRECTION: direction})


def _by_name(ids: Array, cells: list[ShownCell]) -> dict[object, int]:
    rows = {name: row for row, cell in enumerate(cells) for name in cell.names}
    return {each: rows[str(each)] for each in ids.tolist() if str(each) in rows}


def _looked_up(values: Array, rows: dict[object, int]) -> Array:
    distinct, which = np.unique(values, return_inverse=True)
    return np.array([rows.get(each, _ANOTHER) for each in distinct.tolist()], np.int64)[which]


def _targets(table: Columns, cells: list[ShownCell]) -> Array:
    """The cell on which each of SONATA's edges ends."""
    nodes, populations = table.column("target_node_id"), table.get("target_population")
    owner = np.full(len(table), _ANOTHER)
    if all(cell.node is None for cell in cells):
        if len(cells) > 1 or len(np.unique(nodes)) > 1:
            raise InputError(table.source, "SONATA's edges need their circuit, which says where each node is")
        return np.zeros(len(table), np.int64)
    rows = groups(nodes)
    for number, cell in enumerate(cells):
        own = rows.get(cell.node, nodes[:0].astype(np.int64))
        if populations is not None and cell.population:
            own = own[np.isin(populations[own], (cell.population, ""))]
        owner[own] = number
    if (owner == _ANOTHER).all():
        raise table.fault(f"no edge ends on a cell that is shown: their targets are {first_few(list(rows), 10)}")
    return owner


def _positions(table: Columns, cells: list[ShownCell], owner: Array) -> tuple[Array, bool]:
    """The points, and whether they are in their own cells' coordinates already.

    A place on a section comes before `pos_x` and its like, which some tools fill wrongly.
    """
    for pattern in _POSITIONS:
        if pattern == "pos_{}" and (names := next((each for each in _SECTIONS if table.find(each[0])), None)):
            return _on_sections(table, names, cells, owner), True
        if all(table.find(pattern.format(axis)) for axis in "xyz"):
            columns = [table.column(pattern.format(axis)) for axis in "xyz"]
            if any(map(is_text, columns)):
                raise table.fault(f"{', '.join(pattern.format(axis) for axis in 'xyz')} must be numbers")
            return np.column_stack(columns).astype(float), False
    if (fields := table.get(*_POINTS)) is not None and is_text(fields):
        numbers = [re.findall(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", field) for field in fields.tolist()]
        return np.array([each if len(each) == 3 else ["nan"] * 3 for each in numbers], float).reshape(-1, 3), False
    raise table.fault("there are no positions, such as x, y and z, or ctr_pt_position")


def _on_sections(table: Columns, names: tuple[str, str], cells: list[ShownCell], owner: Array) -> Array:
    """Points on the traced surface, turned about the cable so that those at one place do not hide each other."""
    numbers, positions, kinds = table.column(names[0]), table.get(names[1]), table.get("type")
    if is_text(numbers) or not np.isfinite(numbers).all():
        raise table.fault(f"{names[0]} must be whole numbers")
    points = np.full((len(table), 3), np.nan)
    for number, rows in groups(owner).items():
        if number < 0 or (tracing := cells[number].tracing) is None:
            continue
        sections = neuron_sections(tracing)
        rows = rows[(numbers[rows] >= 0) & (numbers[rows] < len(sections))]
        # The Allen Institute's models replace the axon, which then comes last. Their tools write `sec_id`.
        orders = [np.arange(len(sections)), np.argsort(sections.types == AXON, kind="stable")]
        found = [order[numbers[rows].astype(np.int64)] for order in (orders[::-1] if names[0] == "sec_id" else orders)]
        section = max(found, key=lambda each: 0 if kinds is None else (sections.types[each] == kinds[rows]).sum())
        position = np.full(len(rows), 0.5) if positions is None else np.nan_to_num(positions[rows], nan=0.5).clip(0, 1)
        points[rows] = _on_cable(tracing, *sections.segments_at(section, position))
    return points


def _on_cable(tracing: Morphology, segment: Array, along: Array) -> Array:
    above = np.where(tracing.parents < 0, np.arange(len(tracing)), tracing.parents)[segment]
    side, turns = tracing.points[segment] - tracing.points[above], _GOLDEN_ANGLE * np.arange(len(segment))
    heights = np.where(tracing.types[segment] == SOMA, (turns * 0.618034) % 2 - 1, 0)[:, None]
    axis = np.where(side.any(axis=1, keepdims=True), unit(side), (0.0, 0, 1))
    outward = np.sqrt(1 - heights**2) * spoke(axis, turns) + heights * axis
    return tracing.points[above] + along[:, None] * side + tracing.radii[segment, None] * outward


def _distances(cell: ShownCell, points: Array) -> Array:
    """From a cell's cable or, with no tracing, its vertices; infinite where that is far."""
    shape = cell.outline if cell.tracing is None else cell.tracing.points
    parents = np.arange(len(shape)) if cell.tracing is None else cell.tracing.parents
    radii = np.zeros(len(shape)) if cell.tracing is None else cell.tracing.radii.clip(0)
    above = np.where(parents < 0, np.arange(len(shape)), parents)
    limit = max(_FAR_RADII * float(np.median(radii)), _FAR_SHARE * float(norm(np.ptp(shape, axis=0))))
    return SegmentSearch(take(shape, above), shape, np.minimum(radii[above], radii), radii).nearest(points, limit)[1]


def _extent(points: Array) -> str:
    ends = zip("xyz", points.min(axis=0, initial=np.inf), points.max(axis=0, initial=-np.inf), strict=True)
    return ", ".join(f"{axis} {low:.5g} to {high:.5g}" for axis, low, high in ends) if len(points) else "nothing"
