"""The sculpting builder: mesh the cell in rounds, and give each fault its remedy, until a round finds none."""

from collections import Counter
from typing import Any

from ..finish.built import Built
from ..mesh.mapping import mapped_mesh
from ..morphology.skeleton import Skeleton
from ..progress import Steps
from .account import fallback_repair, junction_report, topology_repairs
from .budget import refuse_too_many_faces
from .junctions import Filming
from .options import SculptOptions
from .remedies import REMEDIES
from .rounds import Sculpting


def build(cleaned: Skeleton, options: SculptOptions, film: Filming | None = None) -> Steps[Built]:
    refuse_too_many_faces(cleaned, options)
    work, used = Sculpting(cleaned, options, film or Filming()), Counter[str]()
    while faults := (yield from work.round()):
        for fault in faults:
            used.update(REMEDIES[fault.cause](work, fault))

    result, skeleton = work.result, work.shape.skeleton
    mesh = mapped_mesh(skeleton, result.vertices, result.faces, result.node, result.share)
    facts: dict[str, Any] = {"field": options.field, "segments": work.segments, "stretch": work.stretch}
    facts["junctions"] = junction_report(skeleton, result) | {"remedies": dict(+used)}
    repairs = [*topology_repairs(skeleton, result), fallback_repair(skeleton, result)]
    return Built(mesh, work.parted.reporting(*repairs), facts, result.certificate)
