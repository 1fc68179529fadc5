"""A domain as Gmsh needs it: chambers, into which partitions divide its regions, and the patches that bound each."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, components, lookup
from ..mesh.nesting import enclosures
from ..mesh.topology import NEXT, edge_keys
from .domain import Domain


class Chambers(NamedTuple):
    """`patch` labels the domain's `all_faces`. Each row of `bounds` is a chamber and one of its patches.

    `region` is the shell whose region each chamber is part of.
    """

    patch: Array
    bounds: Array
    region: Array


def chambers_of(domain: Domain) -> Chambers:
    shells = np.arange(len(domain.parent))
    if not len(domain.partitions):
        inner = np.flatnonzero(domain.parent >= 0)
        return Chambers(
            domain.shell, np.column_stack([np.r_[shells, domain.parent[inner]], np.r_[shells, inner]]), shells
        )
    faces, count = domain.all_faces, len(domain.faces)
    patch, (partition, along, against) = _patches(faces, len(domain.vertices))
    first = np.unique(patch, return_index=True)[1]
    shell = np.r_[domain.shell, domain.partition_shell][first]

    # A patch has two sides: 2p behind it, and 2p + 1 ahead. A partition runs along its cell's wall and round any hole.
    is_hole = shell[along] != shell[partition]
    links = [(2 * partition + ~is_hole, 2 * along + is_hole), (2 * partition + is_hole, 2 * against + is_hole)]
    links.append((2 * along + ~is_hole, 2 * against + ~is_hole))
    side = components(2 * len(first), *np.hstack(links))
    is_membrane, outer = first < count, np.arange(2 * len(first)) % 2 != domain.cavity[shell].repeat(2)
    region = np.where(outer & is_membrane.repeat(2), domain.parent[shell].repeat(2), shell.repeat(2))

    # The outside of a shell that no partition touches belongs to the chamber in which that shell lies.
    is_free = (region >= 0) & ~np.isin(side, side[~outer])
    host = np.zeros(len(shells), np.int64)
    host[region[~outer]] = side[~outer]
    chamber = np.where(is_free, host[region], side)
    if len(rows := np.flatnonzero(is_free & np.isin(region, domain.partition_shell))):
        sides = np.flatnonzero(np.isin(region, region[rows]))
        chamber[rows] = _enclosing(domain.vertices, faces, patch, sides, side, is_free)[side[rows]]
    used = np.flatnonzero(region >= 0)
    _, one, number = np.unique(chamber[used], return_index=True, return_inverse=True)
    return Chambers(patch, np.unique(np.column_stack([number, used // 2]), axis=0), region[used][one])


def _patches(faces: Array, vertex_count: int) -> tuple[Array, Array]:
    """Each face's patch; and for the edges at which three meet, that of the partition, that of the membrane's face
    which runs the same way, and that of the other. Partitions come last among the faces."""
    tail, head = faces.ravel(), faces[:, NEXT].ravel()
    keys = edge_keys(tail, head, vertex_count)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    threes = np.flatnonzero(keys[2:] == keys[:-2])
    twos = np.flatnonzero((keys[1:] == keys[:-1]) & (lookup(keys[threes], keys[1:]) < 0))
    patch = components(len(faces), order[twos] // 3, order[twos + 1] // 3)
    one, other, partition = order[threes + np.arange(3)[:, None]]
    along, against = np.where(tail[one] == tail[partition], (one, other), (other, one))
    return patch, patch[np.array([partition, along, against]) // 3]


def _enclosing(vertices: Array, faces: Array, patch: Array, sides: Array, surface: Array, is_free: Array) -> Array:
    """The `sides` make up closed surfaces, by their labels. For each that `is_free`, the other that it lies in."""
    rows = [np.flatnonzero(np.isin(patch, sides[sides % 2 == ahead] // 2)) for ahead in (0, 1)]
    label = np.r_[surface[2 * patch[rows[0]]], surface[2 * patch[rows[1]] + 1]].astype(np.int64)
    corners = label[:, None] * len(vertices) + np.vstack([faces[rows[0]], faces[rows[1], ::-1]])
    keys, local = np.unique(corners, return_inverse=True)
    labels, piece = np.unique(keys // len(vertices), return_inverse=True)
    inner, outer = labels[enclosures(vertices[keys % len(vertices)], local.reshape(-1, 3), piece, len(labels))[:, :2].T]
    found, is_chamber = np.zeros(len(surface), np.int64), ~np.isin(outer, surface[is_free])
    found[inner[is_chamber]] = outer[is_chamber]
    return found
