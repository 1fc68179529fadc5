"""Calcium in a spiny dendrite, ion by ion in STEPS: python examples/calcium_steps.py piece.msh [SECONDS]

    dendromesh volume IN.swc --between ID,ID --spines 1.5 --er 0.3 --psd 0.12 --interfaces -o piece.msh

The dendrite is basal, and a few micrometres long. Calcium enters at the density of one spine, diffuses, and is pumped
into the ER, from which some leaks back. In the end each compartment holds what its volume says it should.
"""

import csv
import sys

import steps.interface  # noqa: F401  # It must come first: it turns on the interface that the rest is written in.

# isort: split
from steps.geom import Compartment, DiffBoundary, Patch, TetMesh
from steps.model import Diffusion, Model, ReactionManager, Species, SurfaceSystem, VolumeSystem
from steps.rng import RNG
from steps.sim import Simulation

DIFFUSION = 220e-12  # m²/s
UPTAKE, LEAK = 1e9, 1e8  # For each pump, in 1/(M s)
IONS, PUMPS, SPINE = 300, 5000, 1
CYTOSOL = ("basal", "spine_neck", "spine_head")

model, reactions = Model(), ReactionManager()
with model:
    Ca, Outside, Pump = Species.Create()
    everywhere = VolumeSystem.Create()
    entering, pumping = SurfaceSystem.Create()
    with everywhere:
        Diffusion(Ca, DIFFUSION)
    with entering:
        Outside.s > reactions["entry"] > Ca.i  # noqa: B015
        reactions["entry"].K = 1000
    with pumping:
        Pump.s + Ca.o < reactions["pump"] > Pump.s + Ca.i  # noqa: B015
        reactions["pump"].K = UPTAKE, LEAK

mesh = TetMesh.LoadGmsh(sys.argv[1], scale=1e-6)
with open(f"{sys.argv[1]}.elements.csv", newline="") as table:
    spines = [int(row["spine"]) for row in csv.DictReader(table) if row["group"] == "psd"]
with mesh:
    inside = {name: Compartment(mesh.tetGroups[0, name], everywhere, name=name) for name in (*CYTOSOL, "er")}
    density = [triangle for triangle, spine in zip(mesh.triGroups[0, "psd"], spines, strict=True) if spine == SPINE]
    psd = Patch.Create(density, inside["spine_head"], None, entering)
    er_membrane = Patch.Create(mesh.triGroups[0, "er_membrane"], inside["er"], inside["basal"], pumping)
    interfaces = ("basal_spine_neck_interface", "spine_neck_spine_head_interface")
    boundaries = [DiffBoundary(mesh.triGroups[0, name], name=name) for name in interfaces]

simulation = Simulation("Tetexact", model, mesh, RNG("mt19937", 512, 1))
simulation.newRun()
simulation.psd.Outside.Count, simulation.er_membrane.Pump.Count = IONS, PUMPS
for name in interfaces:
    getattr(simulation, name).Ca.DiffusionActive = True

seconds, counts = float(sys.argv[2]) if sys.argv[2:] else 0.2, dict.fromkeys(inside, 0.0)
for sample in range(100):
    simulation.run(seconds * (1 + sample / 100) / 2)
    for name in inside:
        counts[name] += getattr(simulation, name).Ca.Count / 100
shares = {name: inside[name].Vol * (UPTAKE / LEAK if name == "er" else 1) for name in inside}
for name, count in counts.items():
    mixed = IONS * shares[name] / sum(shares.values())
    print(f"{name}: {count:.1f} ions in the second half of the run, {mixed:.1f} when mixed")
