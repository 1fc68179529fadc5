"""The kernel's closed form, the published surface, and the fitted one."""

import dendromesh
import numpy as np
import pytest
from cells import Sketch, fork, lines, repairs, sculpt, small_neuron, unruly_tree, winding
from dendromesh.core.sculpt import junctions
from dendromesh.core.sculpt.kernel import line_integral, line_weight, point_weight, quartic, segment_integral
from fields import published_sum, quadrature, sample_field
from scipy.optimize import brentq

X = np.array([1.0, 0, 0])


def crotch(cell, **options):
    """Where the surface cuts the bisector of a fork at the origin."""
    return brentq(lambda x: sample_field(cell, x * X[None], **options).height[0], 0.5, 6, xtol=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_the_closed_form_and_its_derivatives_agree_with_quadrature(seed):
    along, away, length = np.random.default_rng(seed).uniform([-0.8, 0, 0.05], [1.3, 0.9, 2.5])

    def integral(along, away_squared):
        return quadrature(np.array([along, away_squared**0.5, 0]), 0 * X, length * X, 1)

    value, by_along, by_away = segment_integral(np.array(away**2), np.array(-along), np.array(length - along))
    step = 1e-4
    assert value == pytest.approx(integral(along, away**2), abs=1e-7)
    ahead, behind = integral(along + step, away**2), integral(along - step, away**2)
    assert by_along == pytest.approx((ahead - behind) / (2 * step), abs=1e-3)
    assert by_away == pytest.approx((integral(along, away**2 + step) - integral(along, away**2)) / step, abs=1e-3)


@pytest.mark.parametrize("blend", [1.3, 2, 2.5])
def test_the_weights_give_a_line_and_a_point_their_radius(blend):
    endless = quadrature(np.array([0, 1 / blend, 0]), -2 * X, 2 * X, 1)
    assert line_integral(1 / blend) == pytest.approx(endless, rel=1e-6)
    assert line_weight(blend) * endless == pytest.approx(1, rel=1e-6)
    assert point_weight(blend) * quartic(np.array(1 / blend))[0] == pytest.approx(1)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("degrees", [40, 100])
def test_the_papers_field_is_meshed_on_its_published_level_set(degrees, whole):
    cell = fork(degrees, length=10)
    mesh = sculpt(cell, field="paper", segments=20, whole=whole)
    random = np.random.default_rng(0)
    near_fork, at_tip = (np.linalg.norm(mesh.vertices - at, axis=1) < reach for at, reach in ((0, 5), (-12 * X, 2)))
    rows = np.r_[random.choice(np.flatnonzero(near_fork), 16), random.choice(np.flatnonzero(at_tip), 4)]
    # The sum falls by 1.7 for each radius, and flat faces put their corners 0.006 radii outside.
    error = np.abs([published_sum(cell, point) - 1 for point in mesh.vertices[rows]])
    assert np.median(error) < 0.015
    assert error.max() < 0.07
    assert (mesh.report["field"], mesh.report["junctions"]["fell_back"]) == ("paper", 0)


def test_the_papers_field_takes_the_tracing_as_given_and_owns_up_to_its_error():
    crossing = lines([(-9, 0, 0), (9, 0, 0)], [(0, -9, 0.5), (0, 9, 0.5)])
    assert "branches_moved" not in repairs(sculpt(crossing, field="paper").report)
    sculpt(crossing, pieces=2, field="paper", contacts="never-fuse")
    bouton = lines(np.outer([-4, -2, 0, 2, 4], X), radius=[0.5, 0.5, 1.5, 0.5, 0.5])
    published, fitted = (sculpt(bouton, field=name).report["fidelity"]["total"] for name in ("paper", "convolution"))
    assert published["volume_ratio"] < 0.8
    assert fitted["volume_ratio"] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("blend", [1.3, None, 2.5])
@pytest.mark.parametrize("degrees", [30, 70, 140])
def test_a_fitted_fork_keeps_its_volume_and_its_tips(degrees, blend):
    cell = fork(degrees, length=10)
    mesh = sculpt(cell, segments=16, **({"blend": blend} if blend else {}))
    assert mesh.report["field"] == "convolution"
    assert mesh.report["fidelity"]["total"]["volume_ratio"] == pytest.approx(1, abs=0.03)
    assert mesh.vertices[:, 0].min() == pytest.approx(-13, abs=0.05)


def test_a_wider_blend_fills_the_crotch_further():
    cell = fork(60)
    tight, usual, round_ = (crotch(cell, blend=blend) for blend in (1.3, 1.8, 2.5))
    # The two cylinders part at 1 / sin 30°.
    assert 2 < tight < usual - 0.1 < round_ - 0.2


def test_the_fitted_gradient_is_that_of_the_height():
    cell, x = fork(60), np.linspace(-1, 2, 13)
    heights = np.linspace(0.6, 1.4, 801)
    grid = np.stack(np.broadcast_arrays(x[:, None], 0.4, heights), axis=-1)
    points = grid[range(len(x)), np.abs(sample_field(cell, grid.reshape(-1, 3)).height).reshape(len(x), -1).argmin(1)]
    steps = [sample_field(cell, points + 1e-3 * axis).height for axis in (*np.eye(3), *-np.eye(3))]
    expected = (np.array(steps[:3]) - steps[3:]).T / 2e-3
    assert sample_field(cell, points).gradient == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("field", ["convolution", "paper"])
def test_branches_that_are_far_apart_along_the_cable_do_not_swell_towards_each_other(field):
    hairpin = lines([(0, 0, 0), (40, 0, 0), (44, 6, 0), (40, 12, 0), (30, 2.6, 0), (0, 2.6, 0)])
    facing = np.array([[x, y, 0] for x in (8.0, 12.3, 15.6) for y in (1, 1.6)])
    assert sample_field(hairpin, facing, field=field, blend=2.5).height == pytest.approx(0, abs=2e-3)


def test_cable_traced_twice_does_not_swell():
    sketch = Sketch()
    start = sketch.line([(-9, 0, 0), (0, 0, 0)], 1.0)
    for _ in range(2):
        sketch.line([(30, 0, 0)], 1.0, start)
    assert sculpt(sketch.done()).report["volume"] == pytest.approx(np.pi * (39 + 4 / 3), rel=0.02)


def test_a_junction_that_falls_back_to_the_union_is_named(monkeypatch):
    finish = junctions.Sculptor._finish

    def fail_but_for_the_union(self, surface, field, chosen, how, attempt):
        outcome = yield from finish(self, surface, field, chosen, how, attempt)
        return outcome if how.falls_back else outcome._replace(part=outcome.part.without(chosen), failed=chosen)

    cell = fork(70)
    assert "fell_back" not in repairs(sculpt(cell).report)
    monkeypatch.setattr(junctions.Sculptor, "_finish", fail_but_for_the_union)
    report = sculpt(cell).report
    assert report["junctions"]["fell_back"] == 1
    assert [place["sample"] for place in repairs(report)["fell_back"]["places"]] == [cell.ids[1]]


@pytest.mark.parametrize("field", ["convolution", "paper", "union"])
@pytest.mark.parametrize("whole", [False, True])
def test_every_field_gives_a_neuron_without_falling_back(field, whole):
    cell = small_neuron()
    mesh = sculpt(cell, field=field, whole=whole)
    inner = np.isin(np.arange(len(cell)), cell.parents)
    assert winding(mesh, cell.points[inner]).all()
    assert (mesh.report["field"], mesh.report["junctions"]["fell_back"]) == (field, 0)


@pytest.mark.parametrize("seed", range(18))
def test_unruly_trees_are_certified_in_the_other_fields_and_blends(seed):
    options = [{"field": "paper"}, {"field": "union"}, {"blend": 2.5}][seed // 6]
    assert dendromesh.mesh(unruly_tree(100 + seed), **options).certified
