"""The search finds tight upper bounds with every local optimiser, and rations its work."""

import math

import numpy as np
import pytest

import skewbox
from skewbox._base.errors import PluginError
from skewbox._proof.witness import confirm_witness
from skewbox._solving.solve import make_context
from skewbox.plugin import BoxBatch, LocalOptimizer
from skewbox_strategies.heuristics.multistart import LocalSearch


def searched(objective, constraints="", bounds="-3,4", rounds=1, **options):
    text = f"variables x in [{bounds}]; y in [{bounds}];"
    text += f"minimize {objective};" if objective else ""
    text += f"constraints {constraints}; end" if constraints else ""
    context = make_context(skewbox.parse(text), **options)
    problem, search = context.problem, LocalSearch(context)
    for _ in range(rounds):
        search.search(BoxBatch.of(problem.bounds[None], len(problem.tape.outputs)))
    return context


OPTIMA = {
    "valley": ("100*(y - x^2)^2 + (x - sqrt(2))^2", "", 0, 1e-25),
    "quartic": ("(x - pi*y)^4", "", 0, 1e-50),
    "circle": ("x + 2*y", "x^2 + y^2 = 1", -math.sqrt(5), 1e-13),
    "disc": ("x + 2*y", "x^2 + y^2 <= 1", -math.sqrt(5), 1e-13),
    "vertex": ("-x - y", "3*x + y <= 1; x + 7*y <= 1", -0.4, 1e-14),
    "abs ridge": ("3*abs(x - y^2) + (y - ln(2))^2", "", 0, 1e-14),
    "max ridge": ("max(exp(x), exp(1 - 2*x)) + y^2", "", math.exp(1 / 3), 1e-14),
    "root edge": ("sqrt(x - 1) + x + y^2", "", 1, 1e-14),
    "curved edge": ("sqrt(2 - x^2 - y^2) + x", "", -math.sqrt(2), 1e-6),
    "logarithm": ("x*ln(x) + y^2", "", -1 / math.e, 1e-14),
    "twice": ("x^2 + 2*y^2", "x + y = 1; 2*x + 2*y = 2", 2 / 3, 1e-14),
}


@pytest.mark.parametrize("name", OPTIMA)
def test_the_first_incumbent_is_as_tight_as_doubles_allow(name):
    objective, constraints, optimum, error = OPTIMA[name]
    context = searched(objective, constraints)
    assert -1e-15 <= context.upper_bound - optimum <= error
    assert confirm_witness(context, context.incumbent.witness) <= context.upper_bound


@pytest.mark.parametrize("local", ["slsqp", "trust-constr", "highs", "none", "sqp"])
@pytest.mark.parametrize("name", ["circle", "vertex", "twice"])
@pytest.mark.filterwarnings("error")
def test_every_local_optimiser_leads_to_the_optimum(local, name):
    objective, constraints, optimum, _ = OPTIMA[name]
    context = searched(objective, constraints, local=local, rounds=4)
    assert context.upper_bound == pytest.approx(optimum, abs=1e-9)


@pytest.mark.parametrize("bounds", ["-oo,oo", "-1e8,1e8"])
def test_a_huge_box_is_searched_from_moderate_values(bounds):
    context = searched("cosh(x - 3) + (x + y)^2", bounds=bounds)
    assert context.upper_bound == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [("-x - y", "x - y <= 1"), ("-x", "x - 3*y = 0.1"), ("-x^2 + exp(-y)", "x*y >= 1")],
)
def test_a_ray_proves_unboundedness(objective, constraints):
    assert searched(objective, constraints, bounds="0,oo").upper_bound == -math.inf


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [("1/(1 + x)", ""), ("-x", "x - y <= 0; y - 0.99999999*x <= 1"), ("-x", "x^2 <= 1e20")],
)
def test_a_distant_infimum_is_not_called_unbounded(objective, constraints):
    assert math.isfinite(searched(objective, constraints, bounds="0,oo", rounds=5).upper_bound)


class Counting(LocalOptimizer):
    def __init__(self, answer=None):
        self.calls, self.answer = 0, answer

    def minimize(self, context, start, box):
        self.calls += 1
        return self.answer


def test_failing_local_solves_become_rare_but_never_stop():
    calls = [searched("x^2", local=Counting(), rounds=k).local.calls for k in (300, 600)]
    assert calls[0] < calls[1] < 30


def test_a_system_needs_one_solution_and_no_more_work():
    contexts = [searched("", "x^2 = 2; x*y = 1", local=Counting(), rounds=k) for k in (1, 20)]
    assert [context.upper_bound for context in contexts] == [0, 0]
    assert contexts[0].local.calls == contexts[1].local.calls


def test_a_lying_optimiser_cannot_lower_the_bound():
    context = searched("x", "x >= 1", local=Counting(np.array([-1e9, 0.0])), rounds=5)
    assert context.upper_bound >= 1


def test_a_malformed_answer_names_its_plugin():
    with pytest.raises(PluginError, match="Counting"):
        searched("x^2", local=Counting(np.zeros(7)))


def test_the_same_seed_gives_the_same_witness():
    first, second = (searched("sin(9*x) + cos(7*x*y)", rounds=10).incumbent for _ in range(2))
    assert first.value == second.value
    assert (first.point == second.point).all()


@pytest.mark.parametrize("bounds", ["1e150,1e300", "1e307,oo", "-1.7e308,1.7e308", "1e-300,1e-290"])
@pytest.mark.parametrize("local", ["auto", "slsqp", "none"])
@pytest.mark.filterwarnings("error")
def test_numbers_near_the_ends_of_the_doubles_give_a_finite_witness(bounds, local, capfd):
    context = searched("1/(1 + x^2) - y/(2 + abs(x))", "x*y >= 0", bounds, rounds=4, local=local)
    assert np.isfinite(context.incumbent.witness.magnitude).all()
    assert capfd.readouterr() == ("", "")
