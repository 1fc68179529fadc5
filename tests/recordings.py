"""A flat cell whose sections are known, and activity files for it."""

import numpy as np
import pytest
from dendromesh import Morphology

# Each section's two ends, in NEURON's order. Section 0 is the soma, of radius 8.
ENDS = {
    1: ((0, -10), (0, -60)),  # axon
    2: ((10, 0), (50, 0)),  # basal stem
    3: ((50, 0), (100, 30)),
    4: ((50, 0), (100, -30)),
    5: ((-10, 0), (-100, 0)),  # second basal stem
    6: ((0, 10), (0, 70)),  # apical
}
# The file lists them in another order: section, type and parent section.
_FILE_ORDER = ((6, 4, 0), (2, 3, 0), (3, 3, 2), (4, 3, 2), (1, 2, 0), (5, 3, 0))


def place(section, share):
    start, end = np.array(ENDS[section], float)
    return start + share * (end - start)


def flat_cell(radius=2.5, source="flat.swc"):
    points, parents, types, last = [(0, 0, 0)], [-1], [1], {0: 0}
    for section, kind, parent in _FILE_ORDER:
        last[section] = last[parent]
        for share in np.linspace(0, 1, 11)[bool(parent) :]:
            points.append((*place(section, share), 0))
            parents.append(last[section])
            types.append(kind)
            last[section] = len(points) - 1
    return Morphology(points, [8] + [radius] * (len(points) - 1), parents, types, source=source)


def write_report(path, nodes, data, time=(0, 1, 1), population="cells", pointers="index_pointers", **more):
    """`nodes` maps each node id to the sections of its columns."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "a") as file:
        group = file.create_group(f"report/{population}")
        group.create_dataset("data", data=np.asarray(data, np.float32), chunks=more.pop("chunks", None))
        group["data"].attrs["units"] = "mV"
        mapping = {
            "node_ids": np.array(list(nodes), np.uint64),
            "element_ids": np.concatenate(list(nodes.values())).astype(np.uint32),
            pointers: np.cumsum([0, *map(len, nodes.values())]).astype(np.uint64),
            "time": np.array(time, float),
        }
        for name, values in (mapping | more).items():
            group[f"mapping/{name}"] = values
    return path
