import math

import numpy as np

from scheduler_core.arrays import largest_size, marks, smallest


def test_extremes_agree_with_numpy_on_any_layout():
    table = np.random.default_rng(0).integers(-50, 40, (5, 7))
    for view in (table, table.T, table[::2, 1::3], table[0], -table):
        assert smallest(view) == view.min()
        assert largest_size(view * 0.5) == np.abs(view * 0.5).max()
    assert smallest(table[:0]) == largest_size(np.zeros(0)) == 0


def test_a_nan_is_not_hidden_by_a_larger_number():
    assert math.isnan(largest_size(np.array([1e300, math.nan, -math.inf])))


def test_marks_are_writable_and_keep_their_shape_when_empty():
    matrix = marks([("b",), None, ()], {"a": 0, "b": 1})
    assert matrix.tolist() == [[False, True], [True, True], [False, False]]
    assert matrix.flags.writeable
    assert marks([], {"a": 0}).shape == (0, 1)
    assert marks([None, ()], {}).shape == (2, 0)
