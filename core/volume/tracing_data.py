"""What each tetrahedron of a traced cell, or of a body inside one, takes from its tracing."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, offsets
from ..mesh.model import Mesh
from ..progress import Progress, Steps
from .labels import Labels, centres_of, labels_of, nearest_faces
from .model import UNTRACED, Filled
from .places import WholeCell, path_distances


@dataclass(frozen=True, eq=False)
class Traced:
    """The `rows` of the tetrahedra that lie within the membrane of one `body`, and their `labels`."""

    body: int
    rows: Array
    labels: Labels


def traced_steps(
    bodies: list[Mesh], wholes: dict[int, WholeCell], filled: Filled, open_feet: dict[int, Array]
) -> Steps[tuple[list[Traced], dict[str, Array]]]:
    """The labels in each body that has a mapping, and the data of every tetrahedron by the name of its field."""
    yield Progress("labelling", 0.0)
    mapped = np.array([body.neurite_type is not None for body in bodies] + [False])
    if not mapped.any():
        return [], {}
    starts, count = offsets(np.array([len(body.faces) for body in bodies])), len(filled.tetrahedra)
    faces = np.concatenate([np.arange(*starts[number : number + 2]) for number in np.flatnonzero(mapped)])
    centres, behind = centres_of(filled.nodes, filled.tetrahedra), filled.touching.behind[faces]
    # The search may enter an organelle, but not come out of it, since that may be beyond a partition.
    onward = (filled.touching.mate >> 2).reshape(-1, 4)
    onward[mapped[filled.content][onward] & (filled.content[onward] != filled.content[:, None])] = -1
    onward.ravel()[np.r_[behind, filled.partition_sides]] = -1
    nearest = nearest_faces(centres, onward, behind >> 2, centres_of(filled.nodes, filled.domain.faces[faces]))
    face = np.append(faces, -1)[nearest]
    del onward, nearest

    traced, data = [], dict[str, Array]()
    for number in np.flatnonzero(mapped).tolist():
        yield Progress("labelling", 0.5 + number / len(bodies) / 2)
        body, rows = bodies[number], np.flatnonzero((starts[number] <= face) & (face < starts[number + 1]))
        labels = labels_of(body, centres[rows], face[rows] - starts[number], open_feet)
        traced.append(Traced(number, rows, labels))
        for name, values in _data(body, wholes.get(number), centres[rows], labels).items():
            data.setdefault(name, np.full(count, 0 if name == "spine" else UNTRACED, values.dtype))[rows] = values
    return traced, data


def _data(body: Mesh, whole: WholeCell | None, centres: Array, labels: Labels) -> dict[str, Array]:
    data = {} if body.spine is None else {"spine": labels.spine}
    tracing, segment, along = body.morphology, labels.segment, labels.along
    if tracing is None or segment is None or along is None:
        return data
    distances, lengths = path_distances(tracing, tracing.parents)
    if whole and whole.part is not whole.cell:
        distances += whole.distances_of_roots()
    distance = distances[segment] - (1 - along) * lengths[segment]
    data |= {"sample": tracing.ids[segment], "distance": distance.astype(np.float32)}
    if whole:
        section, position = whole.locate(centres, segment, along, labels.types)
        data |= {"section": section.astype(np.int32), "position": position.astype(np.float32)}
    return data
