"""The heuristic `sub-mip` proposes points, which are proved like any other."""

import numpy as np

import skewbox
from skewbox.plugin import BoxBatch, make_context
from skewbox_strategies.heuristics.submips import SubMip


def searched(point):
    """The least of 3a + 5b + 4c + x/2 + 1 is 25/2, at a = 2, b = 1, c = 0 and x = 1."""
    model = skewbox.parse(
        "variables a in [0,2]; b in [0,3]; c in [0,3]; x in [0,1]; minimize 3*a+5*b+4*c+x/2+1;"
        "constraints 5*a + 7*b + 3*c + x = 18; integer(a); integer(b); integer(c); end"
    )
    context, heuristic = make_context(model, goal="value"), SubMip()
    boxes = BoxBatch.of(context.problem.bounds[None], len(context.limits))
    boxes.hints.point[:] = point
    with np.errstate(all="ignore"):
        context.spend(1e8)
        heuristic.search(boxes, context)
    return context.incumbent


def test_it_completes_the_whole_part_of_a_point():
    best = searched([2, 1.1, 0.1, 0])
    assert best.value == 12.5 and best.point.tolist() == [2, 1, 0, 1]


def test_it_finds_a_first_point_where_the_neighbourhood_has_none():
    assert searched([0, 0, 0.5, 0]).point @ [5, 7, 3, 1] == 18


def test_it_leaves_nonlinear_models_alone():
    model = skewbox.parse("variables n in [0,9]; minimize (n-1.5)^2; constraints integer(n); end")
    assert not SubMip().suits(make_context(model).problem)
