"""Linear programs for the tests of LP solvers."""

import numpy as np

from skewbox.plugin import Interval, Polytopes


def polytope(entries, rows, columns):
    """One polytope, from a list of (column, value) pairs for each row."""
    flat = [entry for row in entries for entry in row]
    return Polytopes(
        np.cumsum([0, *map(len, entries)]),
        np.array([column for column, _ in flat], dtype=np.int64),
        np.array([[value for _, value in flat]], dtype=float),
        np.zeros(len(flat)),
        Interval(*np.reshape(rows, (-1, 2)).T[:, None]),
        Interval(*np.transpose(columns)[:, None]),
    )


def random_program():
    random = np.random.default_rng(0)
    entries = [list(enumerate(row)) for row in random.normal(size=(40, 30))]
    return polytope(entries, [(-1, 1)] * 40, [(-9, 9)] * 30), random.normal(size=(1, 1, 30))
