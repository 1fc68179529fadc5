"""How far STEPS's diffusion scheme is off: python benchmarks/diffusion.py [TRACING ID ID]...

It prints the slowest decay rate in the cytosol, by STEPS's scheme and by finite elements. That of a cylinder is over
the exact one, and that of a tracing's piece over the finite elements' on its finest mesh. It needs only scikit-fem.
"""

import sys

import dendromesh
import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import eigsh
from skfem.models import laplace, mass

# The largest tetrahedron, in cubes of the mean radius.
LIMITS = (None, 0.03, 0.02)


def slowest(flow, capacity) -> float:
    return float(eigsh(flow.tocsc(), 2, capacity.tocsc(), sigma=-1e-4)[0].max())


def rates(piece: dendromesh.Volume) -> tuple[float, float]:
    """STEPS lets molecules cross each face at a rate of its area over the distance between the two centres."""
    in_er = piece.tags == piece.groups["er"].tag if "er" in piece.groups else np.zeros(len(piece.tags), bool)
    mesh = skfem.MeshTet(piece.nodes.T.copy(), piece.tetrahedra[~in_er].T.copy()).remove_unused_nodes()
    inner = mesh.f2t[1] >= 0
    (one, other), (a, b, c) = mesh.f2t[:, inner], mesh.p.T[mesh.facets[:, inner]]
    corners = mesh.p.T[mesh.t]
    centres, volumes = corners.mean(axis=0), np.abs(np.linalg.det((corners[1:] - corners[0]).swapaxes(0, 1))) / 6
    weights = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2 / np.linalg.norm(centres[one] - centres[other], axis=1)
    hops = sparse.coo_matrix((np.tile(weights, 2), (np.r_[one, other], np.r_[other, one])))
    basis = skfem.Basis(mesh, skfem.ElementTetP1())
    by_steps = slowest(sparse.diags(np.ravel(hops.sum(axis=1))) - hops, sparse.diags(volumes))
    return by_steps, slowest(laplace.assemble(basis), mass.assemble(basis))


def compare(name: str, tracing: dendromesh.Morphology, exact: float | None, **options) -> None:
    radius = tracing.radii.mean()
    found = [rates(dendromesh.volume(tracing, max_volume=k and k * radius**3, **options)) for k in LIMITS]
    ratios = (f"{a:.3f} ({b:.3f})" for a, b in np.array(found) / (exact or found[-1][1]))
    print(f"| {name} | {' | '.join(ratios)} |", flush=True)


if __name__ == "__main__":
    print(f"| STEPS (finite elements) | {' | '.join(str(limit or 'default') for limit in LIMITS)} |")
    cylinder = dendromesh.select(dendromesh.Morphology([[0, 0, 0], [20, 0, 0]], 0.5, [-1, 0], [3, 3]), between=[1, 2])
    for er in (None, 0.3):
        compare("cylinder" + " with ER" * bool(er), cylinder, (np.pi / 20) ** 2, er=er)
        for path, *ids in zip(*(sys.argv[first::3] for first in (1, 2, 3)), strict=True):
            compare(path + " with ER" * bool(er), dendromesh.select(path, between=ids), None, er=er)
