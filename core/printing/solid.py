"""Make a sculpted mesh one solid piece of the size that was asked for."""

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..finish.built import Built
from ..finish.mending import without_pieces
from ..mesh.nesting import enclosures
from ..mesh.topology import pieces_of
from ..mesh.triangles import signed_volumes
from ..morphology.model import Repair
from ..progress import Progress, Steps
from ..words import counted

# A facet falls short of a round tip by a share of its radius, which counts only in a print of very few walls.
_SIZE_TOLERANCE = 0.005


def solid_steps(built: Built, size: float) -> Steps[Built]:
    yield Progress("filling cavities", 0.0)
    return _to_size(_filled(built), size)


def _filled(built: Built) -> Built:
    """Fill the cavities that fused branches have sealed, which would trap resin or powder."""
    mesh, certificate = built.mesh, built.certificate
    if certificate and (certificate.pieces == 1 or not certificate.certified):
        return built
    piece, count = pieces_of(mesh.faces, len(mesh.vertices))
    volumes = signed_volumes(mesh.vertices, mesh.faces, piece, count)
    enclosed = np.unique(enclosures(mesh.vertices, mesh.faces, piece, count)[:, 0])
    if count - len(enclosed) > 1:
        raise InputError(built.skeleton.traced.source, f"the print would fall into {count - len(enclosed):,} pieces")
    solid = without_pieces(mesh, np.flatnonzero(np.isin(piece[mesh.faces[:, 0]], enclosed)))
    cavities, filled = int((volumes < 0).sum()), float(-volumes[enclosed].sum())
    message = f"filled {counted(cavities, 'sealed cavity', 'sealed cavities')}, with a volume of {filled:.3g}"
    skeleton = built.skeleton.reporting(Repair("cavities_filled", cavities, message, {"volume": filled}))
    return replace(built, mesh=solid, skeleton=skeleton, certificate=None)


def _to_size(built: Built, size: float) -> Built:
    vertices = built.mesh.vertices.astype(float)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    factor = float(size / (high - low).max())
    if abs(factor - 1) <= _SIZE_TOLERANCE:
        return built
    middle = (low + high) / 2
    mesh = replace(built.mesh, vertices=(middle + factor * (vertices - middle)).astype(np.float32))
    message = f"scaled the finished mesh by {factor:.4g} about its middle, to make it {size:g} long"
    skeleton = built.skeleton.reporting(Repair("scaled_to_size", 1, message, {"factor": factor}))
    return replace(built, mesh=mesh, skeleton=skeleton, certificate=None)
