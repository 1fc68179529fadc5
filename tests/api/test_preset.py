"""The preset for figures."""

import dendromesh
import numpy as np
import pytest

THREAD = dendromesh.Morphology([(0, 0, 0), (5, 0, 0), (960, 0, 0)], [5, 0.05, 0.05], [-1, 0, 1], [1, 3, 3])


def test_thin_neurites_are_raised_and_the_report_says_so():
    mesh = dendromesh.mesh(THREAD, preset="figure")
    middle = mesh.vertices[np.abs(mesh.vertices[:, 0] - 500) < 100]
    # At 1,920 pixels, one is half a unit wide.
    assert 2 * np.hypot(middle[:, 1], middle[:, 2]).min() > 0.9
    assert (mesh.report["watertight"], bool(mesh.report["exaggerated"])) == (True, True)
    assert "exaggerated" not in dendromesh.mesh(THREAD, "tess").report


def test_a_keyword_wins_over_the_preset_which_is_for_sculpting_alone():
    assert dendromesh.mesh(THREAD, preset="figure", segments=7).report["options"]["segments"] == 7
    with pytest.raises(dendromesh.DendromeshError, match="preset is for the method sculpt"):
        dendromesh.mesh(THREAD, "skin", preset="figure")
