from fractions import Fraction

import numpy as np

from skewbox.plugin import Interval, enclose_rational
from skewbox_strategies.rules.least_squares.formulas import Formulas


def test_numbers_with_one_enclosure_are_not_taken_for_each_other():
    third, formulas = Fraction(1, 3), Formulas(1)
    column = Interval(*np.array([enclose_rational(third)]).T)
    first = formulas.data(column, [third])
    assert formulas.data(column, [third]) == first
    assert formulas.data(column, [third + Fraction(1, 10**30)]) != first
