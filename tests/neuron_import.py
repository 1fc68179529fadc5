"""Compare section numbers with those that NEURON's Import3d makes."""

import dendromesh
import numpy as np
from dendromesh.core.activity.sections import neuron_sections

_TYPES = {"soma": 1, "axon": 2, "dend": 3, "apic": 4}


class _Cell:
    def __str__(self):
        return "cell"


def _imported(path):
    from neuron import h

    h.load_file("stdlib.hoc")
    h.load_file("import3d.hoc")
    reader = h.Import3d_Neurolucida3() if str(path).lower().endswith(".asc") else h.Import3d_SWC_read()
    reader.quiet = 1
    reader.input(str(path))
    cell = _Cell()
    h.Import3d_GUI(reader, 0).instantiate(cell)
    return cell


def neuron_segments(path, counts):
    """The sections' names, and each segment's area and volume, with these values of nseg."""
    cell = _imported(path)
    for section, count in zip(cell.all, counts, strict=True):
        section.nseg = count
    sizes = [(segment.area(), segment.volume()) for section in cell.all for segment in section]
    return [section.name().rpartition(".")[2] for section in cell.all], np.array(sizes)


def neuron_reads(path):
    """The type code and the points of each section in the cell's `all` list."""
    cell, sections = _imported(path), []
    for section in cell.all:
        name = section.name().rpartition(".")[2].partition("[")[0]
        code = _TYPES.get(name) or int(name.replace("dend_", "").replace("minus_", "-"))
        sections.append((code, [(section.x3d(i), section.y3d(i), section.z3d(i)) for i in range(section.n3d())]))
    return sections


def difference(path, theirs):
    """How our sections differ from NEURON's, or "" if each has its type and ends with the same points."""
    tracing = dendromesh.load(path)
    ours = neuron_sections(tracing)
    if len(ours) != len(theirs):
        return f"{len(ours)} sections, not {len(theirs)}"
    for number, (code, points) in enumerate(theirs):
        if code != ours.types[number]:
            return f"section {number} has type {ours.types[number]}, not {code}"
        # The first point may be a copy of the parent's, and a soma's points are NEURON's own.
        own = tracing.points[ours.of_segment == number]
        is_ball = len(own) == 1 and len(points) == 3
        for point in () if code == 1 else points[1:2] if is_ball else points[1:]:
            if not np.isclose(own, point, rtol=1e-6, atol=1e-6).all(axis=1).any():
                return f"section {number} lacks the point {point}"
    return ""
