"""What a builder gives, and the one finish that makes a certified and reported mesh of it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..mesh.certificate import Certificate, certify_steps
from ..mesh.model import Mesh
from ..morphology.model import Repair
from ..morphology.skeleton import Skeleton
from ..progress import Steps, within
from ..words import counted
from .mending import open_flat_faces, turn_over, without_pieces
from .report import mesh_report


@dataclass(frozen=True, eq=False)
class Built:
    """A surface with its mapping, and the `skeleton` that it follows, whose repairs are all those made so far.

    `facts` are the builder's own keys of the report. A builder that had to certify this very surface on its way passes
    the `certificate` on. `buried_kind` names the repair that drops buried pieces, since released reports differ there.
    `advice` is given if faces intersect. `earlier` has the mesh as it was before its "cuts", and before its "spines".
    """

    mesh: Mesh
    skeleton: Skeleton
    facts: dict[str, Any] = field(default_factory=dict)
    certificate: Certificate | None = None
    buried_kind: str = "pieces_hidden"
    advice: str = ""
    earlier: dict[str, Mesh] = field(default_factory=dict)


def finish(built: Built) -> Steps[Mesh]:
    """Open faces with no area, turn pieces right side out, drop buried ones, certify and report."""
    mesh, skeleton = built.mesh, built.skeleton
    certificate = built.certificate or (yield from within(certify_steps(mesh.vertices, mesh.faces), 0, 0.8))
    if {"zero_area_faces", "inside_out_pieces"} & set(certificate.faults):
        turn_over(mesh, certificate.faults.get("inside_out_pieces", np.empty(0, np.int64)))
        open_flat_faces(mesh.vertices, mesh.faces)
        certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), 0.8, 0.9)
    if buried := certificate.counts["buried_pieces"]:
        message = f"left out {counted(buried, 'piece')} lying wholly inside another"
        skeleton = skeleton.reporting(Repair(built.buried_kind, buried, message))
        mesh = without_pieces(mesh, certificate.faults["buried_pieces"])
        certificate = yield from within(certify_steps(mesh.vertices, mesh.faces), 0.9, 1)
    mesh.report = mesh_report(mesh, certificate) | built.facts
    mesh.report["repairs"] = [repair.as_json() for repair in skeleton.repairs]
    if "quads" in mesh.report:
        mesh.report["quads"] = mesh.quad_count
    if built.advice and len(certificate.crossings):
        mesh.report["advice"] = built.advice
    return mesh
