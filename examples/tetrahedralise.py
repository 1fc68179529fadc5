"""Fill a cell with tetrahedra, for a simulator: python examples/tetrahedralise.py IN.swc OUT.msh

Needs `pip install tetgen`. Writes Gmsh 2.2, which STEPS, FEniCS (through meshio) and most others read.
Each tetrahedron's physical tag is the SWC type of the nearest membrane, plus 1, since Gmsh reserves 0.
"""

import sys

import dendromesh
import numpy as np
import tetgen


def main(tracing: str, output: str) -> None:
    mesh = dendromesh.mesh(tracing)
    if not mesh.certified or mesh.neurite_type is None:
        sys.exit(f"{tracing}: the mesh is not certified: {mesh.report['faults']}")
    # p fills the surface, Y leaves it unchanged, q improves the tetrahedra inside, and Q keeps quiet.
    nodes, cells = tetgen.TetGen(mesh.vertices.astype(float), mesh.faces).tetrahedralize(switches="pYq1.8Q")[:2]

    # The membrane's vertices come first among the nodes. Their types spread inward, a layer at a time.
    tags = np.zeros(len(nodes), int)
    tags[: len(mesh.vertices)] = np.maximum(mesh.neurite_type, 0) + 1
    while not (corner_tags := tags[cells]).all():
        row, corner = np.nonzero(corner_tags == 0)
        np.maximum.at(tags, cells[row, corner], corner_tags[row].max(axis=1))
    tag = tags[cells.min(axis=1)]

    with open(output, "w") as file:
        file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{len(nodes)}\n")
        np.savetxt(file, np.column_stack([np.arange(1, len(nodes) + 1), nodes]), "%d %.17g %.17g %.17g")
        file.write(f"$EndNodes\n$Elements\n{len(cells)}\n")
        np.savetxt(file, np.column_stack([np.arange(1, len(cells) + 1), tag, tag, cells + 1]), "%d 4 2" + " %d" * 6)
        file.write("$EndElements\n")
    print(f"{output}: {len(cells):,} tetrahedra in a volume of {mesh.report['volume']:.6g}")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except dendromesh.DendromeshError as error:
        sys.exit(str(error))
