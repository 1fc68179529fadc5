import numpy as np
import pytest
from dendromesh.core.graphs import breadth_first, depth_first, independent_set, spanning_edges
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree


def random_edges(seed):
    random = np.random.default_rng(seed)
    return random.permutation(np.argwhere(np.triu(random.random((40, 40)) < 0.08, 1))).T


@pytest.mark.parametrize("seed", range(4))
def test_spanning_edges_are_the_minimum_spanning_forest_by_their_order(seed):
    a, b = random_edges(seed)
    forest = minimum_spanning_tree(coo_matrix((1.0 + np.arange(len(a)), (a, b)), (40, 40)))
    assert np.flatnonzero(spanning_edges(a, b)).tolist() == sorted(forest.data - 1)


@pytest.mark.parametrize("seed", range(4))
def test_an_independent_set_is_what_choosing_one_by_one_gives(seed):
    (ahead, behind), wanted, expected = random_edges(seed), np.arange(40) % 5 > 0, np.zeros(40, bool)
    for node in np.flatnonzero(wanted):
        expected[node] = not expected[ahead[behind == node]].any()
    assert np.array_equal(independent_set(wanted, ahead, behind), expected)


def test_depth_first_takes_siblings_and_roots_in_the_given_order():
    assert depth_first(np.array([-1, 0, 0, 1, -1, 2]), np.array([4, 2, 5, 3, 1, 0])).tolist() == [4, 0, 2, 5, 1, 3]


@pytest.mark.parametrize("seed", range(4))
def test_breadth_first_walks_as_scipy_does(seed):
    a, b = random_edges(seed)
    tail, head = np.unique(np.c_[np.r_[a, b], np.r_[b, a]], axis=0).T
    expected, before = breadth_first_order(coo_matrix((np.ones(len(tail)), (tail, head)), (40, 40)), a[0])
    order, arrivals = breadth_first(40, tail, head, [a[0], b[0]])
    assert order.tolist() == expected.tolist()
    assert np.append(tail, -1)[arrivals].tolist() == np.maximum(before, -1).tolist()
