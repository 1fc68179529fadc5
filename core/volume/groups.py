"""Sort tetrahedra and triangles into named groups."""

from typing import Any

import numpy as np

from ..arrays import Array, norm, offsets, take
from ..mesh.model import Mesh
from ..mesh.normals import face_normals
from ..progress import Progress, Steps
from .domain import EXTRACELLULAR, Domain
from .labels import nearest_to_centres, nearest_to_nodes, parts_of, soma_rows, traced_places
from .model import UNTRACED, Group, LabelledMesh
from .names import BOX_NAME, EXTRACELLULAR_NAME, MEMBRANE, group_names
from .tetrahedra import volumes

# Models of cells and the space between them commonly tag that space 1, and the cells from 2.
_EXTRACELLULAR_TAG = 1
# The same in every cell, whichever of them it has.
_STANDARD_TAGS = {"soma": 2, "axon": 3, "basal": 4, "apical": 5}


def grouped_steps(
    bodies: list[Mesh], names: list[str] | None, domain: Domain, filled: tuple[Array, Array, Array], inner: Array
) -> Steps[LabelledMesh]:
    """Group `filled`, which is nodes, tetrahedra and their contents, by body; or with no `names`, by neurite type.

    A face joins the group of the tetrahedron behind it, `inner`, so that each patch has one inner compartment.
    """
    nodes, tetrahedra, content = filled
    tags = (content + _EXTRACELLULAR_TAG - EXTRACELLULAR).astype(np.int32)
    labels = dict(enumerate(names or ["cell"], _EXTRACELLULAR_TAG + 1))
    traced = any(body.morphology is not None and body.segment is not None for body in bodies)
    sample, distance = np.full(len(tags), UNTRACED, np.int64), np.full(len(tags), UNTRACED, np.float32)
    starts = offsets(np.array([len(body.vertices) for body in bodies]))
    for number, body in enumerate(bodies):
        yield Progress("labelling", number / len(bodies))
        if body.neurite_type is None:
            continue
        own = tetrahedra[rows := np.flatnonzero(content == number)]
        source = nearest_to_nodes(nodes, own, slice(*starts[number : number + 2]))
        vertex = nearest_to_centres(nodes, own, source) - starts[number]
        soma_row = soma_rows(body, nodes, own)
        sample[rows], distance[rows] = traced_places(body, vertex, soma_row)
        if names is None:
            parts, part = parts_of(body, vertex, source[own], soma_row)
            spare = iter(range(max(_STANDARD_TAGS.values()) + 1, 2**31))
            labels = {_STANDARD_TAGS.get(name) or next(spare): name for name in parts}
            tags[rows] = np.array(list(labels))[part]

    # A triangle's tag is its tetrahedron's plus a round number, since some readers want no tag in two dimensions.
    shift = 10 ** max(2, len(str(max(labels))))
    valid = dict(zip(labels, group_names(list(labels.values())), strict=True))
    solids = {_EXTRACELLULAR_TAG: EXTRACELLULAR_NAME} | valid
    sheets = {_EXTRACELLULAR_TAG + shift: BOX_NAME} | {tag + shift: name + MEMBRANE for tag, name in valid.items()}
    order, face_order = np.argsort(tags, kind="stable"), np.argsort(tags[inner], kind="stable")
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    tags, inner = tags[order], position[inner[face_order]]
    mesh = LabelledMesh(
        nodes=nodes,
        tetrahedra=take(tetrahedra, order),
        tags=tags,
        triangles=take(domain.faces, face_order),
        triangle_tags=tags[inner] + shift,
        inner=inner,
        groups=_runs(tags, 3, solids) | _runs(tags[inner] + shift, 2, sheets),
        sample=sample[order] if traced else None,
        distance=distance[order] if traced else None,
        report={},
    )
    mesh.report["groups"] = [_entry(mesh, group, labels.get(group.tag % shift)) for group in mesh.groups.values()]
    return mesh


def _runs(tags: Array, dimension: int, names: dict[int, str]) -> dict[str, Group]:
    starts = np.flatnonzero(np.diff(tags, prepend=0)).tolist()
    runs = zip(tags[starts].tolist(), starts, [*starts[1:], len(tags)], strict=True)
    return {names[tag]: Group(names[tag], dimension, tag, start, end) for tag, start, end in runs}


def _entry(mesh: LabelledMesh, group: Group, origin: str | None) -> dict[str, Any]:
    elements = mesh.elements(group)
    entry = {"name": group.name, "of": origin, "dimension": group.dimension, "tag": group.tag, "count": len(elements)}
    if group.dimension == 3:
        return entry | {"volume": float(volumes(mesh.nodes, elements).sum())}
    return entry | {"area": float(norm(face_normals(mesh.nodes, elements)).sum() / 2)}
