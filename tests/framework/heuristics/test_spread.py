"""Choosing among approximate minimisers."""

import numpy as np

import skewbox
from skewbox._heuristics.spread import _lowest
from skewbox.plugin import make_context


def test_a_point_outside_the_domain_is_not_the_lowest():
    context = make_context(
        skewbox.parse("variables x in [-1,1]; minimize sqrt(x);"), presolve=False
    )
    with np.errstate(all="ignore"):
        assert _lowest(context, np.array([[0.5], [-1e-9], [0.1]])) == 2
        assert _lowest(context, np.array([[0.5], [-1e-9]])) == 0
