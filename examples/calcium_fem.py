"""Calcium in a spiny dendrite, by finite elements: python examples/calcium_fem.py IN.swc ID ID

Needs the extra `volume`, and `pip install scikit-fem`. The tracing is in micrometres, and the ids are a piece's ends.
Calcium enters at the density of one spine, diffuses, and is pumped into the ER, from which some leaks back.
"""

import sys
from collections.abc import Iterator

import dendromesh
import numpy as np
import skfem
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.models import laplace, unit_load

DIFFUSION = 0.22  # µm²/ms
UPTAKE, LEAK = 0.05, 0.005  # µm/ms, through the ER's membrane
IONS, OPEN_STEPS = 1000, 10  # So many enter in the first steps.


def node_areas(piece: dendromesh.Volume, chosen: np.ndarray) -> np.ndarray:
    """Each node's share of the area of some triangles."""
    a, b, c = piece.nodes[piece.triangles[chosen].T]
    areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
    return np.bincount(piece.triangles[chosen].ravel(), areas.repeat(3) / 3, len(piece.nodes))


def simulate(piece: dendromesh.Volume, spine: int, step: float, steps: int) -> Iterator[tuple[float, float]]:
    """The ions in the cytosol and in the ER, after each step of so many milliseconds."""
    mesh = skfem.MeshTet(piece.nodes.T.copy(), piece.tetrahedra.T.copy())
    in_er = piece.tags == piece.groups["er"].tag
    # Each side of the ER's membrane has a concentration of its own, so there are two fields, one after the other.
    bases = [skfem.Basis(mesh, skfem.ElementTetP1(), elements=np.flatnonzero(side)) for side in (~in_er, in_er)]
    volumes = np.concatenate([unit_load.assemble(basis) for basis in bases])
    flow = DIFFUSION * sparse.block_diag([laplace.assemble(basis) for basis in bases])
    membrane = sparse.diags(node_areas(piece, piece.triangle_tags == piece.groups["er_membrane"].tag))
    flow += sparse.kron([[UPTAKE, -LEAK], [-UPTAKE, LEAK]], membrane)
    density = node_areas(piece, (piece.triangle_tags == piece.groups["psd"].tag) & (piece.spine[piece.inner] == spine))
    influx = np.r_[density, 0 * density] * IONS / OPEN_STEPS / density.sum()

    used, ions = np.flatnonzero(volumes), np.zeros(len(volumes))
    system = (sparse.diags(volumes) + step * flow).tocsr()[used][:, used]
    solver = splu(system.tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    for done in range(steps):
        if done < OPEN_STEPS:
            ions += influx
        ions[used] = volumes[used] * solver.solve(ions[used])
        cytosol, er = ions.reshape(2, -1).sum(axis=1)
        yield cytosol, er


if __name__ == "__main__":
    try:
        piece = dendromesh.volume(sys.argv[1], between=sys.argv[2:], spines=1.5, er=0.3, psd=0.12)
    except dendromesh.DendromeshError as error:
        sys.exit(str(error))
    for done, (cytosol, er) in enumerate(simulate(piece, spine=1, step=0.5, steps=200), 1):
        if done % 20 == 0:
            print(f"{done / 2:5.0f} ms: {cytosol:6.1f} ions in the cytosol, {er:6.1f} in the ER")
