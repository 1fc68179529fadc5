import numpy as np
from dendromesh.core.arrays import groups, lookup, mask_of, max_by, mean_by, min_by


def test_lookup_gives_the_first_row_of_each_key_that_is_there():
    wanted = np.array([[9, 2], [0, 5], [7, 3]])
    assert lookup(np.array([2, 5, 5, 7]), wanted).tolist() == [[-1, 0], [-1, 1], [3, -1]]
    assert lookup(np.empty(0, int), wanted).tolist() == [[-1, -1]] * 3


def test_the_mean_of_no_rows_is_zero():
    index, values = np.array([2, 0, 2]), np.array([[1.0, 2], [3, 4], [5, 8]])
    assert mean_by(index, values, 4).tolist() == [[3, 4], [0, 0], [3, 5], [0, 0]]
    assert mean_by(index, values[:, 0], 3).tolist() == [3, 0, 3]


def test_extremes_by_index_start_from_their_bound_and_keep_whole_numbers():
    index, values = np.array([2, 0, 2]), np.array([4, 9, -3])
    assert min_by(index, values, 3).tolist() == [9, np.inf, -3]
    assert max_by(index, np.c_[values, -values], 3, 0).tolist() == [[9, 0], [0, 0], [4, 3]]
    assert max_by(index, values, 3, -1).dtype.kind == "i"


def test_rows_as_groups_and_as_a_mask():
    assert [(key, rows.tolist()) for key, rows in groups(np.array([7, 2, 7])).items()] == [(2, [1]), (7, [0, 2])]
    assert groups(np.empty(0, int)) == {}
    assert mask_of(np.array([[3, 0], [0, 3]]), 4).tolist() == [True, False, False, True]
