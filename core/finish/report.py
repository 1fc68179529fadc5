"""The report: a mesh's certificate and figures as plain JSON data. docs/reference/reports.md lists the keys."""

from typing import Any

from ..arrays import Array
from ..mesh.certificate import Certificate
from ..mesh.model import Mesh
from ..mesh.quality import measure_quality
from ..morphology.skeleton import Skeleton

FORMAT_VERSION = 1
_PLACES_LISTED = 10


def mesh_report(mesh: Mesh, certificate: Certificate) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "certified": certificate.certified,
        "watertight": certificate.watertight,
        "faults": certificate.counts,
        "fault_places": {kind: _places(mesh, faces) for kind, faces in certificate.faults.items()},
        "faces": len(mesh.faces),
        "vertices": len(mesh.vertices),
        "pieces": certificate.pieces,
        "genus": certificate.genus,
        "volume": certificate.volume,
        **measure_quality(mesh.vertices, mesh.faces),
    }


def soma_report(skeleton: Skeleton) -> dict[str, Any]:
    """The kind and size of a cleaned skeleton's somata."""
    return {
        "soma": skeleton.soma and skeleton.soma.as_json(),
        "other_somata": [soma.as_json() for soma in skeleton.other_somata],
    }


def _places(mesh: Mesh, faces: Array) -> list[dict[str, Any]]:
    """A few of the faces, spread over the list, each with its centre and the id of its traced sample."""
    places = []
    for face in faces[:: -(-len(faces) // _PLACES_LISTED)]:
        place = {"face": int(face), "at": mesh.vertices[mesh.faces[face]].astype(float).mean(axis=0).tolist()}
        if mesh.morphology is not None and mesh.segment is not None:
            place["sample"] = int(mesh.morphology.ids[mesh.segment[mesh.faces[face, 0]]])
        places.append(place)
    return places
