"""The process in which a mesher runs: python mesher_process.py MESHER SECONDS.

It reads `domain.npz` in its working folder and writes `filled.npz`, whose nodes begin with the domain's vertices.
It imports nothing of ours, since Blender gives the package a name that only Blender can import.
"""

import faulthandler
import os
import sys
import threading
from typing import Any

import numpy as np

MISSING, FAILED = 3, 4
_HXT, _TRIANGLE, _TETRAHEDRON = 10, 2, 4
_GMSH_SETTINGS = {"Algorithm3D": _HXT, "MeshSizeExtendFromBoundary": 0, "Renumber": 0}


def with_gmsh(domain: Any) -> tuple[Any, Any]:
    """Chambers that share their `growth` are meshed together. One with none stays empty."""
    import gmsh

    gmsh.initialize([], readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    # One thread gives the same mesh every time.
    gmsh.option.setNumber("General.NumThreads", 1)
    nodes, tetrahedra, growth = domain["vertices"], [], domain["growth"]
    for rate in np.unique(growth[growth > 0]):
        gmsh.clear()
        patches = _add_chambers(gmsh.model, domain, np.flatnonzero(growth == rate))
        # HXT's own sizes stay as small as the membranes' all the way between two branches: ten times the tetrahedra.
        field, far = gmsh.model.mesh.field, 100 * float(np.ptp(nodes, axis=0).max())
        grading = field.add("Extend")
        field.setNumbers(grading, "SurfacesList", patches + 1)
        for name, value in {"DistMax": far, "SizeMax": far * rate, "Power": 1}.items():
            field.setNumber(grading, name, value)
        field.setAsBackgroundMesh(grading)
        own = {"MeshSizeMax": min(float(domain["longest"]), far), "OptimizeThreshold": float(domain["quality"])}
        for name, value in (_GMSH_SETTINGS | own).items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)

        tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
        new = np.isin(tags, gmsh.model.mesh.getNodes(3, returnParametricCoord=False)[0])
        row = np.arange(-1, int(tags.max()), dtype=np.int32)
        row[tags[new]] = len(nodes) + np.arange(new.sum())
        nodes = np.concatenate([nodes, coordinates.reshape(-1, 3)[new]])
        nodes[row[tags[~new]]] = coordinates.reshape(-1, 3)[~new]
        tetrahedra.append(row[gmsh.model.mesh.getElementsByType(_TETRAHEDRON)[1]].reshape(-1, 4))
    return nodes, np.concatenate(tetrahedra)


def _add_chambers(model: Any, domain: Any, chambers: Any) -> Any:
    """Give Gmsh these chambers, and return the patches that bound them."""
    vertices, faces, patch, bounds = (domain[name] for name in ("vertices", "faces", "patch", "bounds"))
    members = np.split(np.argsort(patch, kind="stable"), np.cumsum(np.bincount(patch))[:-1])
    bounds, is_new = bounds[np.isin(bounds[:, 0], chambers)], np.ones(len(vertices), bool)
    patches = np.unique(bounds[:, 1])
    for tag in (patches + 1).tolist():
        used = np.unique(faces[members[tag - 1]])
        used = used[is_new[used]]
        is_new[used] = False
        model.addDiscreteEntity(2, tag)
        model.mesh.addNodes(2, tag, used + 1, vertices[used].ravel())
    for tag in (patches + 1).tolist():
        model.mesh.addElementsByType(tag, _TRIANGLE, [], faces[members[tag - 1]].ravel() + 1)
    bounds = bounds[np.argsort(bounds[:, 0], kind="stable")]
    for own in np.split(bounds[:, 1], np.flatnonzero(np.diff(bounds[:, 0])) + 1):
        model.geo.addVolume([model.geo.addSurfaceLoop(own + 1)])
    model.geo.synchronize()
    return patches


def with_tetgen(domain: Any) -> tuple[Any, Any]:
    import tetgen

    # pY fills the surface unchanged, MJ neither merges nor renumbers its vertices, and q and o improve the shapes.
    switches = "pYMJq1.4/15o/150Q"
    if np.isfinite(limit := float(domain["max_volume"])):
        switches += f"a{limit:.12f}"
    return tetgen.TetGen(domain["vertices"], domain["faces"]).tetrahedralize(switches=switches)[:2]


def _leave_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)


def main(mesher: str, seconds: str) -> int:
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    # TetGen holds the interpreter's lock, so if the parent is killed, only this timer can stop it.
    faulthandler.dump_traceback_later(float(seconds), exit=True)
    status = MISSING
    try:
        __import__(mesher)
        status = FAILED
        with np.load("domain.npz") as domain:
            nodes, tetrahedra = {"gmsh": with_gmsh, "tetgen": with_tetgen}[mesher](domain)
        np.savez("filled.npz", nodes=nodes, tetrahedra=tetrahedra)
    except Exception as error:  # Gmsh raises plain Exceptions.
        with open("error.txt", "w", encoding="utf-8", errors="replace") as file:
            file.write(" ".join(str(error).split()) or type(error).__name__)
        return status
    return 0


if __name__ == "__main__":
    os._exit(main(*sys.argv[1:]))
