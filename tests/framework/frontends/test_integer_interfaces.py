"""Integer programs through `milp`, `linprog` and Pyomo."""

import itertools

import numpy as np
import pytest
from scipy import optimize, sparse

import skewbox
from skewbox import ModelError

A = [[-1, 1], [3, 2], [2, 3]]
UPPER = [1, 12, 12]
ROWS = [([row], -np.inf, limit) for row, limit in zip(A, UPPER)]


def assert_agrees(found, expected):
    assert (found.status, found.success) == (expected.status, expected.success)
    if expected.x is None:
        assert found.x is found.fun is found.mip_dual_bound is None
    else:
        assert found.fun == pytest.approx(expected.fun, abs=1e-4)
        assert found.fun - 1e-3 <= found.mip_dual_bound <= found.fun
        assert found.mip_gap >= 0 and found.mip_node_count == found.nit


@pytest.mark.parametrize(
    "arguments",
    [
        {"constraints": optimize.LinearConstraint(A, ub=UPPER)},
        {"constraints": (sparse.csr_array(A), -np.inf, UPPER), "integrality": [True, False]},
        {"constraints": (A, [-np.inf] * 3, UPPER), "integrality": None},
        {"constraints": ROWS},
        {"constraints": [optimize.LinearConstraint(*row) for row in ROWS]},
        {"constraints": [ROWS[0], optimize.LinearConstraint(*ROWS[1])], "bounds": (0, 2)},
        {"bounds": ([0, -1], [2, 3.5])},
        {"bounds": optimize.Bounds(-2, 2), "constraints": [], "options": {"time_limit": 60}},
        {"bounds": (0.2, 0.8)},
        {"bounds": (1, 0)},
    ],
)
def test_milp_takes_every_form_of_scipys_arguments(arguments):
    arguments = {"c": [0.1, -1], "integrality": 1, **arguments}
    found, expected = skewbox.milp(**arguments), optimize.milp(**arguments)
    assert_agrees(found, expected)
    assert expected.keys() <= found.keys()


@pytest.mark.parametrize("seed", range(8))
def test_random_mixed_programs_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    costs, matrix = random.integers(-5, 6, 5), random.integers(-4, 5, (3, 5))
    limits, integer = random.integers(-3, 9, 3) + 0.5, random.random(5) < 0.6
    arguments = {"A_ub": matrix, "b_ub": limits, "bounds": (-1, 3), "integrality": integer * 1}
    found = skewbox.linprog(costs, **arguments)
    assert_agrees(found, optimize.linprog(costs, **arguments))
    assert (found.x[integer] % 1 == 0).all() and (found.slack > -1e-9).all()


def test_milp_finds_every_tie():
    weights, values = np.array([3, 4, 5, 7, 2]), np.array([4, 5, 7, 9, 2])
    found = skewbox.milp(-values, integrality=1, bounds=(0, 1), constraints=(weights, 0, 7))
    for choice in itertools.product([0, 1], repeat=5):
        assert (choice in found.verified) == (weights @ choice <= 7 and values @ choice == 9)
    assert found.unique is False and len(found.verified.components) == 3


def test_an_unbounded_integer_program_has_status_3():
    assert (
        skewbox.milp([-1, 0], integrality=1, constraints=([1, -2], 0, 0), node_limit=999).status
        == 3
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1)] * 4}, "the pair"),
        ({"bounds": 3}, "the pair"),
        ({"bounds": (0, [1, 2, 3])}, "do not fit"),
        ({"constraints": {"type": "eq"}}, "must be a LinearConstraint or a tuple"),
        ({"constraints": ([[1, 2, 3]], 0, 1)}, "a column for each of the 2"),
        ({"integrality": [4, 0]}, "semi-continuous"),
    ],
)
def test_milp_names_a_bad_argument(arguments, message):
    with pytest.raises(ModelError, match=message):
        skewbox.milp([1, 1], **arguments)


def test_pyomos_integer_domains_keep_their_bounds():
    pyo = pytest.importorskip("pyomo.environ")
    domains = [pyo.Binary, pyo.PositiveIntegers, pyo.RangeSet(2, 5), [3, 4], pyo.UnitInterval]
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), within=lambda m, k: domains[k])
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    assert [(v.lower, v.upper, v.integer) for v in skewbox.from_pyomo(m).variables] == [
        *((0, 1, True), (1, None, True), (2, 5, True), (3, 4, True), (0, 1, False))
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        {"constraints": ([[1, 1]], 3, 2)},
        {"constraints": ([[1, 1]], np.inf, np.inf)},
        {"bounds": (-1e20, 1e20)},
        {"bounds": (0, 1e30), "constraints": ([[1, 1]], -1e20, 1e20)},
        {"bounds": (0, 1e19)},
    ],
)
def test_milp_reads_empty_and_huge_limits_as_scipy_does(arguments):
    ours = skewbox.milp([-1, -2], **arguments, threads=1)
    assert ours.status == optimize.milp([-1, -2], **arguments).status
