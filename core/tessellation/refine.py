"""Refine a coarse mesh, given a level for each node of its cable.

Every ring is divided once, by its own level, and the patches on both sides use those same vertices. So the surface is
closed whatever the levels are.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Array, expand, groups, take
from ..mesh.mapping import mapped_mesh
from ..mesh.model import Mesh
from ..morphology.model import SOMA
from .coarse import CoarseMesh
from .collars import collars, divide
from .options import MAX_LEVEL
from .paths import inner_rings
from .patterns import cap_pattern, ring_weights, tube_pattern

# A stem's collar belongs to the neurite from this share of its rows on, which is about where the flare steepens.
STEM_STARTS = 0.7


def tied(coarse: CoarseMesh, levels: Array) -> Array:
    """The levels with each hub and its ports at the highest among them."""
    levels, ports = levels.astype(np.int64), coarse.runs.ends
    np.maximum.at(levels, coarse.arm_nodes, levels[ports])
    levels[ports] = levels[coarse.arm_nodes]
    return levels


def tube_levels(coarse: CoarseMesh, levels: Array) -> tuple[Array, Array, Array, Array]:
    """For each tube: the levels of its start, inside and end, and its number of rows.

    A tube shorter than a side of its ring gets fewer rows than its level, since more would only be slivers.
    """
    start, end = levels.take(coarse.tubes), levels.take(coarse.tubes + 1)
    inner = (start + end + 1) >> 1
    return start, inner, end, np.maximum(np.rint(inner * coarse.slenderness), 1).astype(np.int64)


def face_count(coarse: CoarseMesh, levels: Array) -> int:
    """How many triangles `refine` would make."""
    levels = tied(coarse, levels)
    start, inner, end, rows = tube_levels(coarse, levels)
    caps, hubs = levels[coarse.runs.ends[coarse.at_tip]], divide(coarse.hubs, levels[len(coarse.runs.points) :])
    return int((4 * (start + end) + 8 * inner * (rows - 1)).sum() + 2 * caps @ caps) + hubs.faces


def refine(coarse: CoarseMesh, levels: Array, smooth: bool = True) -> Mesh:
    """The mesh at these levels. At level 1 throughout, that is the coarse mesh itself."""
    surface = _Refinement(coarse, tied(coarse, levels))
    surface.add_rings()
    surface.add_tubes(smooth)
    surface.add_caps()
    surface.add_hubs()
    return surface.mesh()


def _blend(weights: Array, frames: Array) -> Array:
    """`weights @ frames` for many small frames, as one matrix product."""
    flat = frames.reshape(len(frames), 3 * weights.shape[1]).astype(np.float32, copy=False)
    spread = weights.T[:, None, :, None] * np.eye(3)[:, None]
    return (flat @ spread.reshape(flat.shape[1], 3 * len(weights)).astype(np.float32)).reshape(-1, 3)


class _Refinement:
    """A mesh being gathered. A vertex's site is its place on the skeleton: one of the joints, or an arc after those."""

    def __init__(self, coarse: CoarseMesh, levels: Array) -> None:
        self.coarse, self.levels = coarse, levels
        self.count = 0
        self.vertices: list[Array] = []
        self.sites: list[Array] = []
        self.arcs: list[Array] = []
        self.quads: list[Array] = []
        self.triangles: list[Array] = []
        self.ring_start = np.zeros(len(coarse.runs.points), np.int32)
        self.ring_site = self.add_sites(coarse.runs.arc)

    def add_sites(self, arcs: Array) -> Array:
        first = len(self.coarse.joint_nodes) + sum(map(len, self.arcs))
        self.arcs.append(arcs)
        return first + np.arange(len(arcs))

    def add(self, vertices: Array, sites: Array, each: int) -> Array:
        """Add `each` vertices for every site, and return the number of the first of each."""
        first = self.count + each * np.arange(len(sites), dtype=np.int32)
        self.vertices.append(vertices.astype(np.float32, copy=False))
        self.sites.append(np.repeat(sites.astype(np.int32), each))
        self.count += len(vertices)
        return first

    def add_rings(self) -> None:
        runs = self.coarse.runs
        frames = np.concatenate([runs.points[:, None], runs.spokes], axis=1, dtype=np.float32)
        for level, rings in groups(self.levels[: len(frames)].astype(np.uint8)).items():
            vertices = _blend(ring_weights(level), take(frames, rings))
            self.ring_start[rings] = self.add(vertices, self.ring_site[rings], 4 * level)

    def ring(self, rings: Array, level: int) -> Array:
        """The vertices of each ring, in order."""
        return self.ring_start[rings, None] + np.arange(4 * level, dtype=np.int32)

    def add_tubes(self, smooth: bool) -> None:
        start, inner, end, rows = tube_levels(self.coarse, self.levels)
        first = self.add_inner_rings(inner, rows, smooth)
        for _, tubes in groups(((start * MAX_LEVEL + end) * MAX_LEVEL + rows).astype(np.uint16)).items():
            near, level, far, count = (int(values[tubes[0]]) for values in (start, inner, end, rows))
            inside, rings = (
                first[tubes, None] + np.arange(4 * level * (count - 1), dtype=np.int32),
                self.coarse.tubes[tubes],
            )
            numbers = np.hstack([self.ring(rings, near), inside, self.ring(rings + 1, far)])
            for faces, pattern in zip((self.quads, self.triangles), tube_pattern(near, level, far, count), strict=True):
                faces.append(numbers.take(pattern, axis=1).reshape(-1, 3))

    def add_inner_rings(self, inner: Array, rows: Array, smooth: bool) -> Array:
        """Add the vertices between the traced rings, and return the number of each tube's first."""
        first, runs = np.zeros(len(rows), np.int32), self.coarse.runs
        cut = np.flatnonzero(rows > 1)
        if not len(cut):
            return first
        cut = cut[np.argsort(inner[cut].astype(np.uint8), kind="stable")]
        rings, share = inner_rings(runs, self.coarse.tubes[cut], rows[cut], smooth)
        tube, rank = expand(rows[cut] - 1)
        tube = cut[tube]
        low, high = runs.arc[self.coarse.tubes[tube]], runs.arc[self.coarse.tubes[tube] + 1]
        sites = self.add_sites(low + np.clip(share, 0, 1) * (high - low))
        for level, group in groups(inner[tube].astype(np.uint8)).items():
            starts = self.add(_blend(ring_weights(level), rings[group[0] : group[-1] + 1]), sites[group], 4 * level)
            leading = rank[group] == 0
            first[tube[group[leading]]] = starts[leading]
        return first

    def add_caps(self) -> None:
        runs, arms = self.coarse.runs, np.flatnonzero(self.coarse.at_tip)
        for level, caps in groups(self.levels[runs.ends[arms]]).items():
            rings, onward = runs.ends[arms[caps]], arms[caps, None] % 2 == 1
            # A cap at the start of a run faces backwards.
            ring, sign = self.ring(rings, level), np.where(onward, 1, -1)
            ring = np.where(onward, ring, ring[:, -np.arange(4 * level)])
            apex = sign * runs.normals[rings] * runs.radii[rings, None]
            frames = np.stack([runs.spokes[rings, 0], sign * runs.spokes[rings, 1], apex, runs.points[rings]], axis=1)
            weights, pattern = cap_pattern(level)
            vertices = _blend(np.column_stack([weights, np.ones(len(weights))]), frames)
            first = self.add(vertices, self.ring_site[rings], len(weights))
            self.quads.append(np.hstack([ring, first[:, None] + np.arange(len(weights))])[:, pattern].reshape(-1, 3))

    def add_hubs(self) -> None:
        runs, hubs = self.coarse.runs, self.coarse.hubs
        if not len(hubs.arm):
            return
        made = collars(hubs, self.levels[len(runs.points) :], self.ring_start[runs.ends], self.count)
        sites, arm, depth = made.joint.copy(), made.arm, made.depth
        on_soma = hubs.balls.joints.is_soma[sites]
        rows = np.flatnonzero((arm >= 0) & (depth >= STEM_STARTS * on_soma))
        port, start = runs.arc[runs.ends[arm[rows]]], runs.sections.arc[runs.sections.ends.ravel()[arm[rows]]]
        sites[rows] = self.add_sites(port + (start - port) * np.where(on_soma[rows], 0, 1 - depth[rows]))
        self.add(made.vertices, np.repeat(sites, made.counts), 1)
        self.quads.append(made.quads)
        self.triangles.append(made.triangles)

    def mesh(self) -> Mesh:
        coarse, sites = self.coarse, np.concatenate(self.sites)
        faces = np.concatenate(self.quads + self.triangles, dtype=np.int32)
        # A whole ring has one place in the tracing, so that is looked up by site and then handed to the vertices.
        node, share = coarse.runs.sections.place(np.concatenate(self.arcs))
        node, share = np.r_[coarse.joint_nodes, node], np.r_[np.ones(len(coarse.joint_nodes)), share]
        by_site = mapped_mesh(coarse.skeleton, np.zeros((len(node), 3), np.float32), faces[:0], node, share)
        assert by_site.neurite_type is not None
        by_site.neurite_type[coarse.hubs.balls.joints.somata] = SOMA
        mapping = {name: getattr(by_site, name).take(sites) for name in ("segment", "along", "neurite_type")}
        quads = sum(map(len, self.quads)) // 2
        return replace(by_site, vertices=np.concatenate(self.vertices), faces=faces, quad_count=quads, **mapping)
