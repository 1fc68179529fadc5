"""Small generated files of each tracing format."""

import numpy as np
import pytest

# fmt: off
SWC_ROWS = [
    (1, 1, 0.5, -1.25, 0, 4, -1), (2, 3, 6.5, 0, 0.125, 1, 1), (3, 3, 16.5, 0, 0.125, 1, 2),
    (4, 3, 24.5, 6, 0.125, 0.75, 3), (5, 3, 24.5, -6, 0.125, 0.5, 3),
    (6, 2, -6, 0, 0, 0.625, 1), (7, 2, -18, 0, 5, 0.625, 6),
]
# fmt: on
SWC = "".join(" ".join(map(str, row)) + "\n" for row in SWC_ROWS)

OUTLINE = [(5, 0, 0), (3, 4, 0), (-3, 4, 0), (-5, 0, 0), (-3, -4, 0), (3, -4, 0)]
OUTLINE_ASC = "".join(f"  ({x} {y} {z} 0.1)\n" for x, y, z in OUTLINE)
TREES_ASC = """\
( (Color Red)
  (Dendrite)
  (6 0 0 2)  ; Root
  (16 0 0 2)
  (
    (24 6 0 1.5)
    (24 16 0 1)
    Normal
  |
    (16 0 0 1)
    (24 -6 0 1)
    Incomplete
  )  ; End of split
)
( (Axon)
  (-6 0 0 1)
  (-18 0 5 1)
)
"""
ASC = f'; V3 text file\n("CellBody"\n  (CellBody)\n{OUTLINE_ASC})\n{TREES_ASC}'

# The same cell as ASC holds.
H5_POINTS = [(*point, 0.1) for point in OUTLINE] + [
    *[(6, 0, 0, 2), (16, 0, 0, 2)],
    *[(16, 0, 0, 1.5), (24, 6, 0, 1.5), (24, 16, 0, 1)],
    *[(16, 0, 0, 1), (24, -6, 0, 1)],
    *[(-6, 0, 0, 1), (-18, 0, 5, 1)],
]
H5_STRUCTURE = [(0, 1, -1), (6, 3, 0), (8, 3, 1), (11, 3, 1), (13, 2, 0)]

# A vessel that parts and meets again.
VESSELS = [
    [(0, 0, 0), (10, 0, 0)],
    [(10, 0, 0), (20, 10, 0), (30, 0, 0)],
    [(10, 0, 0), (20, -10, 0), (30, 0, 0)],
    [(30, 0, 0), (40, 0, 0)],
]
CONNECTIONS = [(0, 1), (0, 2), (1, 3), (2, 3)]


def save(folder, content, name="cell.swc"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_h5(path, datasets, **storage):
    with pytest.importorskip("h5py").File(path, "w") as file:
        for name, values in datasets.items():
            file.create_dataset(name, data=np.array(values), **storage)
    return path


def cell_h5(folder, points=H5_POINTS, structure=H5_STRUCTURE, **storage):
    datasets = {"points": np.array(points, np.float32), "structure": np.array(structure, np.int32)}
    return save_h5(folder / "cell.h5", datasets, **storage)


def vessels_h5(folder, sections=VESSELS, connections=CONNECTIONS):
    starts = np.cumsum([0, *map(len, sections)])[:-1]
    datasets = {
        "points": np.array([(*point, 2) for section in sections for point in section], np.float32),
        "structure": [(start, 1) for start in starts],
        "connectivity": np.array(connections, int).reshape(-1, 2),
    }
    return save_h5(folder / "vessels.h5", datasets)


def vmv(sections=VESSELS):
    number = {point: index for index, point in enumerate(dict.fromkeys(p for part in sections for p in part), 1)}
    vertices = "".join(f"{index}\t{x}\t{y}\t{z}\t1.0\n" for (x, y, z), index in number.items())
    strands = "".join(f"{i} {' '.join(str(number[p]) for p in part)}\n" for i, part in enumerate(sections, 1))
    return (
        f"$PARAM_BEGIN\nNUM_VERTS {len(number)}\nNUM_STRANDS {len(sections)}\nNUM_ATTRIB_PER_VERT 4\n$PARAM_END\n\n"
        f"$VERT_LIST_BEGIN\n{vertices}$VERT_LIST_END\n\n$STRANDS_LIST_BEGIN\n{strands}$STRANDS_LIST_END\n"
    )


def assert_same_shape(cell, other):
    for name in ("points", "radii", "parents", "types", "links"):
        np.testing.assert_array_equal(getattr(cell, name), getattr(other, name), name)
