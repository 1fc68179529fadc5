"""The area and volume of each of NEURON's segments: in the mesh, and as NEURON counts them."""

import numpy as np

from ..activity.segments import segment_counts, segment_rows, segment_sizes
from ..arrays import Array, expand, norm, offsets
from ..errors import LimitError
from ..mesh.model import Mesh
from ..mesh.normals import face_normals
from .model import Filled
from .options import MAX_NSEG, VolumeOptions
from .places import WholeCell
from .tetrahedra import volumes
from .tracing_data import Traced

# A spreadsheet holds about so many rows.
MAX_SEGMENTS = 1_000_000


def counted_segments(whole: WholeCell, options: VolumeOptions) -> Array:
    """Each section's `nseg`. Too many are refused."""
    counts = segment_counts(whole.sections, options.nseg, options.segment_length)
    if counts.max() > MAX_NSEG or counts.sum() > MAX_SEGMENTS:
        cause = f"its segments would pass the limit of {MAX_NSEG:,} in a section, or of {MAX_SEGMENTS:,} in all"
        raise LimitError(whole.cell.source, f"{cause}; lower --nseg, or raise --segment-length")
    return counts


def segment_table(
    bodies: list[Mesh],
    names: list[str | None],
    wholes: dict[int, WholeCell],
    filled: Filled,
    traced: list[Traced],
    data: dict[str, Array],
    options: VolumeOptions,
) -> dict[str, Array]:
    """Columns, with a row for each segment. Of a part of a cell, only the sections that it enters."""
    starts, tables = offsets(np.array([len(body.faces) for body in bodies])), []
    for cell in (each for each in traced if each.body in wholes):
        body, whole = bodies[cell.body], wholes[cell.body]
        sections, counts = whole.sections, counted_segments(whole, options)
        own, rank = expand(counts)
        table = {"cell": np.full(len(own), names[cell.body] or "cell"), "section": own}
        table |= {"name": np.array(sections.names)[own], "nseg": counts[own], "position": (rank + 0.5) / counts[own]}
        table["length"] = (sections.spans / counts)[own]
        table["neuron_area"], table["neuron_volume"] = segment_sizes(sections, counts)

        behind = filled.touching.behind[slice(*starts[cell.body : cell.body + 2])] >> 2
        areas = norm(face_normals(body.vertices, body.faces)) / 2 * (body.cut_of_faces() == 0)
        sizes = volumes(filled.nodes, filled.tetrahedra[cell.rows])
        for name, rows, values in (("area", behind, areas), ("volume", cell.rows, sizes)):
            segment = segment_rows(counts, data["section"][rows], data["position"][rows].astype(float))
            in_spine = data["spine"][rows] > 0 if "spine" in data else False
            table[name] = np.bincount(segment, values, len(own))
            table[f"spine_{name}"] = np.bincount(segment, values * in_spine, len(own))
        table["organelle_volume"] = np.bincount(segment, sizes * (filled.content[cell.rows] != cell.body), len(own))
        shown = np.isin(own, own[segment]) | (whole.part is whole.cell)
        tables.append({name: values[shown] for name, values in table.items()})
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
