"""Branches that run together from their fork are one crotch: they close no loop, and are not moved."""

import numpy as np
import pytest
from cells import Sketch, repairs, sculpt, winding


def siblings(apart):
    """Two branches of radius 1 whose axes are this far apart, at every 10 along x."""
    sketch = Sketch()
    fork = sketch.line([(-10, 0, 0), (0, 0, 0)], 1.0)
    for side in (0.5, -0.5):
        sketch.line([(10 * step, side * distance, 0) for step, distance in enumerate(apart, 1)], 1.0, fork)
    return sketch.done()


@pytest.mark.parametrize("field", ["convolution", "union"])
@pytest.mark.parametrize("contacts", ["separate", "never-fuse"])
def test_siblings_that_overlap_from_their_fork_stay_where_they_were_traced(contacts, field):
    mesh = sculpt(siblings([1, 1, 1, 1, 12]), contacts=contacts, field=field)
    assert not repairs(mesh.report).keys() & {"branches_moved", "contacts_left", "contacts_fused"}
    crotch = mesh.vertices[np.abs(mesh.vertices[:, 0] - 25) < 8]
    assert np.abs(crotch[:, 1]).max() == pytest.approx(1.5, abs=0.05)
    assert mesh.report["fidelity"]["total"]["volume_ratio"] == pytest.approx(1, abs=0.03)


def test_siblings_that_part_and_meet_again_are_moved_only_where_they_meet():
    mesh = sculpt(siblings([1, 1, 6, 1, 12]))
    assert [place["at"][0] for place in repairs(mesh.report)["branches_moved"]["places"]] == pytest.approx(
        [40, 40], abs=2
    )
    assert winding(mesh, np.array([(15, 0, 0), (30, 0, 0)])).tolist() == [1, 0]


@pytest.mark.parametrize("seed", range(8))
def test_siblings_that_wander_about_touching_stay_a_tree(seed):
    apart = np.random.default_rng(seed).uniform(1.2, 2.8, 6)
    sculpt(siblings([*apart, 12]), contacts="never-fuse")


def test_a_twig_that_runs_back_along_its_trunk_is_a_ridge_on_it():
    sketch = Sketch()
    fork = sketch.line([(-40, 0, 0), (0, 0, 0)], 2.0)
    sketch.line([(10, 0, 0)], 2.0, fork)
    sketch.line([(0, 2, 0), (-25, 2, 0), (-28, 9, 0)], 0.5, fork)
    mesh = sculpt(sketch.done(), contacts="never-fuse")
    assert winding(mesh, np.array([(-15, 2, 0), (-15, 2.35, 0), (-15, 2.7, 0)])).tolist() == [1, 1, 0]


def test_a_stem_that_lies_on_its_soma_stays_there():
    sketch, turn = Sketch(), np.radians(np.arange(0, 91, 5))
    arc = 8.2 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    sketch.line([*arc, (0, 20, 0)], 0.8, sketch.soma(8))
    mesh = sculpt(sketch.done(), contacts="never-fuse")
    assert winding(mesh, np.outer([8.05, 8.8, 9.25], arc[10] / 8.2)).tolist() == [1, 1, 0]
