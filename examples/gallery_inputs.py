"""Write the inputs of docs/gallery.md into this folder: generated cells, with made-up synapses and data.

python examples/gallery_inputs.py
"""

from pathlib import Path

import dendromesh
import numpy as np

AXON, SOMA = 2, 1
random = np.random.default_rng(5)

cell = dendromesh.example(10)
cell.save("pyramidal.swc")

Path("neighbours").mkdir(exist_ok=True)
for seed, across in enumerate(np.r_[-5:0, 1:6] * 62.0):
    other, place = dendromesh.example(11 + seed), (across, *random.uniform(-45, 45, 2))
    moved = dendromesh.Morphology(other.points + place, other.radii, other.parents, other.types)
    moved.save(f"neighbours/{seed}.swc")

# Each synapse lies on a segment, a little to one side.
rows = random.choice(np.flatnonzero(cell.types != SOMA), 2500)
share = random.uniform(size=(len(rows), 1))
points = share * cell.points[rows] + (1 - share) * cell.points[cell.parents[rows]]
points += random.normal(size=points.shape) * cell.radii[rows, None]
kinds = np.where(cell.types[rows] == AXON, "pre", "post")
lines = [f"{kind},{x:.2f},{y:.2f},{z:.2f}\n" for kind, (x, y, z) in zip(kinds, points, strict=True)]
Path("synapses.csv").write_text("type,x,y,z\n" + "".join(lines))

calcium = 0.1 + 1.9 * np.exp(-np.linalg.norm(cell.points - cell.points[0], axis=1) / 120)
lines = [f"{sample},{value:.3f}\n" for sample, value in zip(cell.ids, calcium, strict=True)]
Path("calcium.csv").write_text("sample,calcium (µM)\n" + "".join(lines), "utf-8")
