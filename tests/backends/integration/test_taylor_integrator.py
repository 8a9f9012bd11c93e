"""The integrator and the evaluator around it, against closed forms and mpmath."""

import dataclasses

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skewbox
from skewbox.plugin import Interval, Obstacle, Regularity, SkewedBoxes, make_context
from skewbox.testing import check_integrator
from skewbox_backends.integration.taylor import TaylorIntegrator

few = settings(max_examples=8, deadline=None, derandomize=True, database=None)
sizes = st.sampled_from([0.0, 1e-12, 1e-5, 1e-2, 0.1])


def evaluator(objective, **options):
    model = skewbox.Model()
    model.minimize(objective(model.variable("a", -9, 9), model.variable("b", -9, 9)))
    return make_context(model, **options).evaluator


def final(rates, start, time):
    return skewbox.solve_ivp(rates, (0, time), start).y[:, -1]


def holds(ranges, values):
    pairs = zip(ranges.lower.ravel().tolist(), values, ranges.upper.ravel().tolist())
    return all(lower <= value <= upper for lower, value, upper in pairs)


def test_it_conforms():
    check_integrator("taylor", boxes=4)


def test_the_check_catches_a_remainder_that_is_too_small():
    class Hasty(TaylorIntegrator):
        def integrate(self, *arguments):
            answer = super().integrate(*arguments)
            smaller = dataclasses.replace(answer.results, remainder=answer.results.remainder / 3)
            return dataclasses.replace(answer, results=smaller)

    with pytest.raises(AssertionError, match="misses state"):
        check_integrator(Hasty())


def test_an_orbit_is_enclosed_to_eleven_digits():
    def rates(a, b):
        return lambda t, y: [a * y[0] * (1 - y[1]), b * y[1] * (y[0] - 1)]

    found = evaluator(lambda a, b: final(rates(a, b), [1.25, 1], 4)[0]).enclose(Interval([[3, 1]]))
    with mpmath.workdps(20):
        true = mpmath.odefun(rates(3, 1), 0, [1.25, 1])(4)[0]
    assert holds(found.functions, [true]) and found.functions.width < 1e-11


@pytest.fixture(scope="module")
def chained():
    """Logistic growth, then a linear decay from its end, inside a formula."""

    def objective(a, b):
        grown = final(lambda t, y: [a * y[0] * (1 - y[0] / b)], [0.5], 1.1)
        return skewbox.log(final(lambda t, y: [-a * b * y[0]], grown, 0.3)[0] + a) * grown[0]

    return evaluator(objective)


def closed_form(a, b):
    grown = b / (1 + (2 * b - 1) * mpmath.exp(-a * 11 / 10))
    return mpmath.log(grown * mpmath.exp(-a * b * 3 / 10) + a) * grown


@few
@given(st.floats(0.5, 2), st.floats(1, 3), sizes, sizes, st.sampled_from([-1, 0.3, 1]))
def test_values_and_derivatives_hold_the_closed_form(chained, a, b, first, second, side):
    center, reach = np.array([a, b]), np.array([first, second])
    values = chained.enclose(Interval(center - reach, center + reach)[None])
    slopes = chained.adjoints(values)
    curvature = chained.hessians(values, np.ones((1, 1)), np.eye(2)[None])
    assert values.regularity[0] == Regularity.SMOOTH
    with mpmath.workdps(40):
        point = [mpmath.mpf(x) for x in center + side * reach]
        orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)]
        true = [mpmath.diff(closed_form, point, order) for order in orders]
    assert holds(values.functions, true[:1]) and holds(slopes, true[1:3])
    assert holds(curvature, true[3:])
    assert curvature.width.max() < 1e-3 + 300 * reach.max()


@few
@given(st.floats(0, 6), sizes, sizes, st.sampled_from([-1, 1]))
def test_affine_forms_hold_it_on_skewed_boxes(chained, angle, first, second, side):
    basis = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    alpha = Interval([[0.1 - first, -second]], [[0.1 + first, second]])
    boxes = SkewedBoxes(np.array([[1.0, 2.0]]), basis[None], alpha)
    forms = chained.affine(boxes, boxes.containing_box())
    with mpmath.workdps(40):
        corner = mpmath.matrix([0.1 + side * first, second])
        true = closed_form(*(mpmath.matrix(basis.tolist()) * corner + mpmath.matrix([1, 2])))
        assert holds(forms.remainder, [true - mpmath.fdot(forms.slopes[0, 0].tolist(), corner)])
    assert holds(forms.enclosure.functions, [true])
    assert forms.remainder.width < 1e-11 + 20 * max(first, second) ** 2


@pytest.mark.parametrize(
    ("rate", "cause"),
    [
        (lambda y, a: a * y**2, Obstacle.GROWTH),
        (lambda y, a: -1e5 * a * (y**2 - 0.25), Obstacle.STEPS),
        (lambda y, a: skewbox.log(y - a), Obstacle.DOMAIN),
    ],
)
def test_a_failure_claims_nothing(rate, cause):
    found = evaluator(
        lambda a, b: final(lambda t, y: [rate(y[0], a)], [1], 1)[0], integrator={"steps": 500}
    )
    point = Interval([[2.0, 0.0]])
    values = found.enclose(point)
    assert values.regularity[0] == Regularity.UNKNOWN and found.obstacles(point)[0] == cause
    assert (values.functions.lower.item(), values.functions.upper.item()) == (-np.inf, np.inf)


def test_a_linear_equation_may_be_stiff():
    def objective(a, b):
        return final(lambda t, y: [-1e7 * a * y[0], 1e7 * a * y[0] - b * y[1]], [1, 0], 1)[1]

    values = evaluator(objective, integrator={"steps": 1}).enclose(Interval([[1.0, 1.0]]))
    assert holds(values.functions, [np.exp(-1) / (1 - 1e-7)]) and values.functions.width < 1e-5
