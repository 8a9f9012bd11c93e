import math

from skewbox_example_erf import erf

from skewbox.testing import check_function


def test_the_record_is_right():
    check_function(erf, math.erf)
