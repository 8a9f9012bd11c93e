"""`solve_ivp`, `odeint` and `expm`, from the call to the answer."""

import pickle

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg

import skewbox
from skewbox.plugin import Interval, make_context

TIMES = np.array([0, 0.5, 1.3, 2])


def enclosed(function, at=0.7):
    """The entries of a function of one variable, at a point."""
    model = skewbox.Model()
    for entry in np.ravel(function(model.variable("k", 0, 9))):
        model.subject_to(entry + 0 * model.variables[0] <= 1e3)
    context = make_context(pickle.loads(pickle.dumps(model)))
    values = context.evaluator.enclose(Interval([[at]])).functions[0, 1:]
    assert values.width.max() < 1e-10
    return values.midpoint + 1e3 - context.problem.limits.upper[1:]


def decay(k, power=2):
    return skewbox.solve_ivp(lambda t, y: -k * y**power, (0, 1), [1]).y[0, -1]


def test_numbers_get_scipys_own_answers():
    call = (lambda t, y, k: -k * y), (0, 2), [1.0]
    ours, theirs = (m.solve_ivp(*call, args=(2,)) for m in (skewbox, scipy.integrate))
    assert np.array_equal(ours.y, theirs.y) and ours.nfev == theirs.nfev
    ours, theirs = (m.odeint(lambda y, t: -y, 1, TIMES) for m in (skewbox, scipy.integrate))
    assert np.array_equal(ours, theirs)
    assert np.array_equal(skewbox.expm([[0, 1], [2, 3]]), scipy.linalg.expm([[0, 1], [2, 3]]))


@pytest.mark.parametrize(
    "solution",
    [
        lambda k: skewbox.odeint(lambda y, t: -k * t * y, [k], TIMES, rtol=1e-12, atol=1e-12),
        lambda k: skewbox.odeint(
            lambda t, y: k + t, 1, -TIMES, tfirst=True, rtol=1e-12, atol=1e-12
        ),
        lambda k: skewbox.expm(np.array([[-1, 2], [0.5, -3]]) * k),
    ],
)
def test_expressions_agree_with_numbers(solution):
    assert enclosed(solution) == pytest.approx(solution(0.7).ravel(), abs=1e-9)


def test_dense_output_and_backward_time():
    def solution(k):
        answer = skewbox.solve_ivp(lambda t, y: k * t * y, (2, 0), [1], dense_output=True)
        return answer.sol(TIMES)

    assert enclosed(solution) == pytest.approx(np.exp(0.35 * (TIMES**2 - 4)))


@pytest.mark.parametrize(
    ("forcing", "integral"),
    [
        (lambda t: 3 if t < 1 else 0, [0, 1.5, 3, 3]),
        (lambda t: np.where((t > 0.2) & (t <= 1.5), t, 0), [0, 0.105, 0.825, 1.105]),
        (lambda t: np.interp(t, [0.5, 1, 2], [1, 2, 0]), [0, 0.5, 1.76, 2.25]),
        (lambda t: np.interp(2 - t, [0, 1, 1.5], [0, 2, 1]), [0, 0.5, 1.76, 2.25]),
        (lambda t: np.minimum(abs(t - 1), 0.5), [0, 0.25, 0.42, 0.75]),
    ],
)
def test_rates_may_switch_at_known_times(forcing, integral):
    def solution(k):
        return skewbox.solve_ivp(lambda t, y: k * forcing(t) * y, (0, 2), [1], t_eval=TIMES).y

    assert enclosed(solution) == pytest.approx(np.exp(0.7 * np.array(integral)))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda k: skewbox.solve_ivp(lambda t, y: -k * y, (0, 1), [1], events=min), "events"),
        (lambda k: skewbox.solve_ivp(lambda t, y: -y, (0, 1), [1], t_eval=[k]), "t_eval must be"),
        (lambda k: skewbox.solve_ivp(lambda t, y: -y, (0, 1), [k], t_eval=[2]), "within t_span"),
        (lambda k: skewbox.solve_ivp(lambda t, y: [float(y[0])], (0, 1), [k]), "cannot be traced"),
        (lambda k: skewbox.solve_ivp(lambda t, y: [k, k], (0, 1), [1]), "but 2 rates"),
        (lambda k: skewbox.expm([[k, 1]]), "square"),
        (
            lambda k: scipy.integrate.solve_ivp(lambda t, y: -k * y[0], (0, 1), [1]),
            "skewbox.solve_",
        ),
    ],
)
def test_what_cannot_be_done_is_named(call, words):
    with pytest.raises(skewbox.ModelError, match=words):
        call(skewbox.Model().variable("k", 0, 1))


def test_experiments_share_a_parameter_whatever_scipys_tolerance():
    def curves(t, k):
        runs = (skewbox.odeint(lambda y, t: -k * y**2, y0, [0, *t[:3]], rtol=0.1) for y0 in (1, 2))
        return np.concatenate([run[1:, 0] for run in runs])

    t, start = np.array([1, 2, 3] * 2), np.repeat([1, 2], 3)
    y = (start / (1 + 0.6 * start * t)).round(2)
    fit = skewbox.curve_fit(curves, t, y, bounds=(0, 3), threads=1)
    closed = skewbox.curve_fit(lambda t, k: start / (1 + k * start * t), t, y, bounds=(0, 3))
    assert fit.unique and fit.popt == pytest.approx(closed.popt, rel=1e-6)
    assert fit.squares.lower <= closed.squares.upper and closed.squares.lower <= fit.squares.upper


def test_shooting_proves_a_root():
    found = skewbox.roots(lambda k: decay(k) - 0.25, (0, 5), threads=1)
    assert found.proved.tolist() == [True] and found.lower[0] <= 3 <= found.upper[0]


def test_a_blow_up_loses_no_solution_and_is_named():
    model = skewbox.Model()
    model.minimize((decay(-model.variable("k", 0, 2)) - 4) ** 2)
    result = model.solve(threads=1, node_limit=12)
    assert result.contains([0.75]) and result.contains([1.5]) and result.objective.upper < 1e-9
    assert "blows up" in result.message


def test_a_checkpoint_knows_its_equation(tmp_path):
    def model(power):
        made = skewbox.Model()
        k = made.variable("k", 0, 5)
        made.minimize(decay(k, power) + k / 4)
        return made

    options = {"checkpoint": tmp_path / "run", "threads": 1}
    assert model(2).solve(node_limit=1, **options).status == "limit"
    with pytest.raises(skewbox.CheckpointError):
        model(3).solve(resume=True, **options)
    with pytest.warns(skewbox.ModelWarning, match="does not cover differential equations"):
        result = model(2).solve(resume=True, certificate=tmp_path / "proof", **options)
    assert result.status == "solved" and result.contains([1.0])
    assert result.objective.lower <= 0.75 <= result.objective.upper
