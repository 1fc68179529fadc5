"""Sort tetrahedra and triangles into named groups."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, groups, mask_of, norm, offsets, take
from ..mesh.model import Mesh
from ..mesh.normals import face_normals
from ..morphology.measures import type_name
from ..spines.model import HEAD, NECK, PSD
from .domain import EXTRACELLULAR
from .model import Filled, Group, LabelledMesh
from .names import BOX_NAME, EXTRACELLULAR_NAME, MEMBRANE, group_names, interface_name
from .options import VolumeOptions
from .ordering import membranes_first
from .tetrahedra import SIDES, volumes
from .tracing_data import Traced

# Models of cells and the space between them commonly tag that space 1, and the cells from 2.
_EXTRACELLULAR_TAG = 1
# The same in every cell, whichever of them it has.
_STANDARD_TAGS = {"soma": 2, "axon": 3, "basal": 4, "apical": 5}


class _Sheet(NamedTuple):
    """A group of triangles that is no compartment's membrane: its `rows`, and the tags `between` which it lies."""

    name: str
    rows: Array
    between: tuple[int, ...] = ()


def grouped(
    bodies: list[Mesh],
    names: list[str | None],
    filled: Filled,
    traced: list[Traced],
    data: dict[str, Array],
    options: VolumeOptions,
) -> LabelledMesh:
    """Group each body by its name. The first may have None, and is then grouped by neurite type.

    A face joins the group of the tetrahedron behind it, so that each patch has one inner compartment.
    """
    tags, labels = _compartments(names, filled.content, traced)
    # A triangle's tag is its tetrahedron's plus a round number, since some readers want no tag in two dimensions.
    shift = 10 ** max(2, len(str(max(labels))))
    valid = dict(zip(labels, group_names(list(labels.values())), strict=True))
    solids = {_EXTRACELLULAR_TAG: EXTRACELLULAR_NAME} | valid
    sheets = {_EXTRACELLULAR_TAG + shift: BOX_NAME} | {tag + shift: name + MEMBRANE for tag, name in valid.items()}

    sides, triangles = filled.touching.behind, filled.domain.faces
    on_membrane = mask_of(np.r_[sides, filled.touching.ahead], 4 * len(tags) + 1)[:-1]
    others = _marked_faces(
        bodies, [name and solids[tags[sides[start] >> 2]] for name, start in zip(names, _starts(bodies), strict=False)]
    )
    if options.interfaces:
        between, interfaces = _interfaces(filled.touching.mate, on_membrane, tags, solids, len(sides))
        sides, others = np.r_[sides, between], others + interfaces
        triangles = np.vstack([triangles, filled.tetrahedra[between[:, None] >> 2, SIDES[between & 3]]])
    triangle_tags, facts = tags[sides >> 2] + shift, {}
    for number, (sheet, name) in enumerate(
        zip(others, group_names([each.name for each in others], list(valid.values())), strict=True)
    ):
        tag = 2 * shift + 1 + number
        triangle_tags[sheet.rows], sheets[tag] = tag, name
        facts[name] = {"between": [solids[each] for each in sheet.between]} if sheet.between else {}

    order, face_order = np.argsort(tags, kind="stable"), np.argsort(triangle_tags, kind="stable")
    position = np.empty(len(order), np.int32)
    position[order] = np.arange(len(order))
    mesh = LabelledMesh(
        nodes=filled.nodes,
        tetrahedra=take(membranes_first(filled.tetrahedra, on_membrane.reshape(-1, 4)), order),
        tags=tags[order],
        triangles=take(triangles, face_order),
        triangle_tags=triangle_tags[face_order],
        inner=position[sides[face_order] >> 2],
        groups=_runs(tags[order], 3, solids) | _runs(triangle_tags[face_order], 2, sheets),
        sample=None,
        distance=None,
        report={},
    )
    vars(mesh).update({name: values[order] for name, values in data.items()})
    origins = [
        labels.get(mesh.tags[group.start if group.dimension == 3 else mesh.inner[group.start]])
        for group in mesh.groups.values()
    ]
    mesh = _with_dense_tags(mesh) if options.tags == "dense" else mesh
    mesh.report["groups"] = [
        _entry(mesh, group, origin) | facts.get(group.name, {})
        for group, origin in zip(mesh.groups.values(), origins, strict=True)
    ]
    return mesh


def _starts(bodies: list[Mesh]) -> list[int]:
    return offsets(np.array([len(body.faces) for body in bodies])).tolist()


def _compartments(names: list[str | None], content: Array, traced: list[Traced]) -> tuple[Array, dict[int, str]]:
    """Each tetrahedron's tag, and what the user calls each tag."""
    if names[0] is not None or not traced or traced[0].body:
        tags = (content + _EXTRACELLULAR_TAG - EXTRACELLULAR).astype(np.int32)
        return tags, {tag: name or "cell" for tag, name in enumerate(names, _EXTRACELLULAR_TAG + 1)}
    rows, labels = traced[0].rows, traced[0].labels
    own = content[rows] == 0
    codes, part = np.unique(labels.types[own], return_inverse=True)
    parts = [type_name(code) for code in codes.tolist()]
    if labels.spine.any():
        spine_part = labels.spine_part[own].clip(max=HEAD)
        part = np.where(spine_part >= NECK, len(parts) + spine_part - NECK, part)
        parts += ["spine_neck", "spine_head"]
    spare = iter(range(max(_STANDARD_TAGS.values()) + 1, 2**31))
    found = {_STANDARD_TAGS.get(name) or next(spare): name for name in parts}
    inner = {next(spare): str(name) for name in names[1:]}
    tags = np.array([0, *inner, _EXTRACELLULAR_TAG], np.int32)[content]
    tags[rows[own]] = np.array(list(found))[part]
    return tags, found | inner


def _marked_faces(bodies: list[Mesh], names: list[str | None]) -> list[_Sheet]:
    """Each body's cuts, and its postsynaptic densities. Those of one among several cells carry its name."""
    sheets, several = [], sum(body.neurite_type is not None for body in bodies) > 1
    for body, name, start in zip(bodies, names, _starts(bodies), strict=False):
        prefix = f"{name}_" if name and several else ""
        if body.cut is not None:
            cuts = groups(body.cut_of_faces())
            sheets += [_Sheet(f"{prefix}cut_{number}", start + rows) for number, rows in cuts.items() if number]
        if body.spine_part is not None and len(rows := np.flatnonzero(body.spine_part[body.faces].min(axis=1) == PSD)):
            sheets.append(_Sheet(f"{prefix}psd", start + rows))
    return sheets


def _interfaces(
    mate: Array, on_membrane: Array, tags: Array, names: dict[int, str], first: int
) -> tuple[Array, list[_Sheet]]:
    """The sides between two compartments that have no membrane, seen from the lower tag, as the rows from `first`."""
    sides = np.flatnonzero((mate >= 0) & ~on_membrane & (tags.repeat(4) < tags[mate >> 2]))
    pairs, pair = np.unique(np.column_stack([tags[sides >> 2], tags[mate[sides] >> 2]]), axis=0, return_inverse=True)
    found = zip(pairs.tolist(), groups(pair.ravel()).values(), strict=True)
    return sides, [_Sheet(interface_name(names[a], names[b]), first + rows, (a, b)) for (a, b), rows in found]


def _runs(tags: Array, dimension: int, names: dict[int, str]) -> dict[str, Group]:
    starts = np.flatnonzero(np.diff(tags, prepend=0)).tolist()
    runs = zip(tags[starts].tolist(), starts, [*starts[1:], len(tags)], strict=True)
    return {names[tag]: Group(names[tag], dimension, tag, start, end) for tag, start, end in runs}


def _with_dense_tags(mesh: LabelledMesh) -> LabelledMesh:
    """Groups numbered from 1, in the order in which files list them."""
    usual = np.array([group.tag for group in mesh.groups.values()])
    tags, triangle_tags = (
        np.searchsorted(usual, each).astype(np.int32) + 1 for each in (mesh.tags, mesh.triangle_tags)
    )
    dense = {name: group._replace(tag=tag) for tag, (name, group) in enumerate(mesh.groups.items(), 1)}
    return replace(mesh, tags=tags, triangle_tags=triangle_tags, groups=dense)


def _entry(mesh: LabelledMesh, group: Group, origin: str | None) -> dict[str, Any]:
    elements = mesh.elements(group)
    entry = {"name": group.name, "of": origin, "dimension": group.dimension, "tag": group.tag, "count": len(elements)}
    if group.dimension == 3:
        return entry | {"volume": float(volumes(mesh.nodes, elements).sum())}
    return entry | {"area": float(norm(face_normals(mesh.nodes, elements)).sum() / 2)}
