import numpy as np
from dendromesh.core.arrays import lookup, mean_by


def test_lookup_gives_the_first_row_of_each_key_that_is_there():
    wanted = np.array([[9, 2], [0, 5], [7, 3]])
    assert lookup(np.array([2, 5, 5, 7]), wanted).tolist() == [[-1, 0], [-1, 1], [3, -1]]
    assert lookup(np.empty(0, int), wanted).tolist() == [[-1, -1]] * 3


def test_the_mean_of_no_rows_is_zero():
    index, values = np.array([2, 0, 2]), np.array([[1.0, 2], [3, 4], [5, 8]])
    assert mean_by(index, values, 4).tolist() == [[3, 4], [0, 0], [3, 5], [0, 0]]
    assert mean_by(index, values[:, 0], 3).tolist() == [3, 0, 3]
