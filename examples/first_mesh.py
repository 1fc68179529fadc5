"""Mesh a generated pyramidal neuron: python examples/first_mesh.py [OUT.ply]"""

import sys

import dendromesh

path = sys.argv[1] if sys.argv[1:] else "example.ply"
mesh = dendromesh.mesh(dendromesh.example())
mesh.save(path)
print(f"{path}: {len(mesh.faces):,} faces, {'certified' if mesh.certified else 'NOT certified'}")
sys.exit(0 if mesh.certified else 1)
