"""The sculpting builder: condition, cut, sweep, sculpt, weld and certify."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..mesh.certificate import Certificate, certify_steps
from ..mesh.model import Mesh
from ..mesh.surface import Surface
from ..morphology.condition import condition
from ..morphology.model import Repair
from ..morphology.sections import Paths
from ..morphology.skeleton import Skeleton
from ..progress import Progress, Steps, within
from ..report import mesh_report
from .junctions import FAILED, GROWN, POLYGONISED, RETRIED, Sculptor
from .layout import Junctions, Layout, find_junctions, lay_out
from .options import SculptOptions
from .rings import Runs
from .tubes import assemble

# Neurites leave the soma at least this share of its radius thick, so that the two blend without a crease.
SOMA_FLARE = 0.18
_ROUNDS = 6


def build(skeleton: Skeleton, options: SculptOptions) -> Steps[Mesh]:
    skeleton = yield from within(condition(skeleton, options, SOMA_FLARE), 0, 0.1)
    paths = Paths(skeleton)
    junctions = find_junctions(skeleton, paths)
    if options.whole:
        junctions = Junctions(np.ones(len(skeleton), bool), junctions.bound, junctions.touching)
    return (yield from within(_sculpt(skeleton, paths, junctions, options.segments, options.stretch), 0.1, 1))


def _sculpt(skeleton: Skeleton, paths: Paths, junctions: Junctions, segments: int, stretch: float) -> Steps[Mesh]:
    """Whatever the certificate faults is fused into a junction piece, and the cell is built again."""
    for turn in range(_ROUNDS):
        if turn == _ROUNDS - 1:
            junctions = junctions.fusing(np.column_stack([np.arange(len(skeleton)), np.zeros(len(skeleton), np.int64)]))
        layout = lay_out(skeleton, junctions)
        rings = Runs(skeleton, layout).rings(segments, stretch)
        way = np.where(layout.fused | (layout.cycles > 0), POLYGONISED, GROWN)
        pieces = yield from within(Sculptor(skeleton, paths, layout, rings).mesh_pieces(way), 0, 0.6)
        if (way == FAILED).any() and turn < _ROUNDS - 1:
            junctions = junctions.fusing(_swallowed_runs(layout, way == FAILED, 2 + 4 * turn))
            continue
        yield Progress("welding", 0.6)
        tip_ends = np.setdiff1d(np.arange(2 * len(rings.starts) - 2), layout.port_ends)
        vertices, faces, node, share = assemble(rings, tip_ends, pieces)
        certificate = yield from within(certify_steps(vertices, faces), 0.65, 0.95)
        if certificate.certified:
            break
        junctions = junctions.fusing(_at_fault(certificate, faces, node))
    mesh = skeleton.mesh(vertices, faces, node, share)
    mesh.report = mesh_report(mesh, certificate) | _account(skeleton, layout, way, pieces) | {"rounds": turn + 1}
    return mesh


def _swallowed_runs(layout: Layout, failed: Array, steps: int) -> Array:
    """Pairs of nodes that move the failed pieces' ports further out."""
    port = layout.beyond_ports(0)
    lengths = np.diff(layout.run_starts)[layout.port_ends // 2] - 1
    rows = failed[layout.piece[port]]
    pairs = [np.column_stack([port, layout.beyond_ports(np.minimum(step, lengths))])[rows] for step in range(steps)]
    return np.concatenate(pairs)


def _at_fault(certificate: Certificate, faces: Array, node: Array) -> Array:
    alone = np.concatenate(list(certificate.faults.values()))
    return np.unique(
        node[faces[np.concatenate([certificate.crossings, np.column_stack([alone, alone])]), 0]], axis=0
    ).astype(np.int64)


def _account(skeleton: Skeleton, layout: Layout, way: Array, pieces: list[Surface]) -> dict[str, Any]:
    return {
        "repairs": [r.as_json() for r in skeleton.repairs],
        "ways": np.bincount(way, minlength=4).tolist(),
        "planned": int((layout.fused | (layout.cycles > 0)).sum()),
        "jfaces": sum(len(p.faces) for p in pieces),
    }
