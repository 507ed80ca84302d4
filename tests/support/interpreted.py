"""The compiled search's own source, run by Python with every index checked."""

from scheduler_core.solvers.anneal.kernel import tasks
from scheduler_core.solvers.anneal.kernel.state import Row, Table
from scheduler_core.solvers.anneal.layout import FIELDS


class Checked:
    """An array as machine code sees it: a negative index is as wrong as one past the end."""

    def __init__(self, array):
        self._array, self._view = array, array.data

    def __array__(self, dtype=None, copy=None):
        return self._array

    def __len__(self):
        return len(self._array)

    def __getitem__(self, index):
        assert index >= 0 if type(index) is int else index[0] >= 0 <= index[1]
        return self._view[index]

    def __setitem__(self, index, value):
        assert index >= 0 if type(index) is int else index[0] >= 0 <= index[1]
        self._view[index] = value


def interpreted(state, _budget):
    """Stands in for `engine.compiled`."""
    for name, kind in FIELDS.items():
        if kind in (Row, Table):
            setattr(state, name, Checked(getattr(state, name)))
    return lambda task, steps: tasks.perform(state, task, steps)
