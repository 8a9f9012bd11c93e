"""Both ways in from Pyomo, `from_pyomo` and its .nl writer, against Pyomo's own evaluation."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skewbox
from skewbox import ModelError, from_pyomo
from skewbox._formats.nl import read_nl
from skewbox._frontends.floats import evaluate

pyo = pytest.importorskip("pyomo.environ")


def through_nl(block, folder):
    block.write(str(folder / "m.nl"), io_options={"symbolic_solver_labels": True})
    return read_nl(folder / "m.nl")


def assert_same_functions(model, block):
    """The objective and every constraint's distance to its limits, at Pyomo's current values."""
    point = np.array([block.find_component(variable.name).value for variable in model.variables])
    (objective,) = block.component_data_objects(pyo.Objective, active=True)
    assert model.maximizing == (objective.sense == pyo.maximize)
    assert evaluate([model.objective], point) == pytest.approx([pyo.value(objective)], abs=1e-9)
    originals = {c.name: c for c in block.component_data_objects(pyo.Constraint, active=True)}
    assert {constraint.name for constraint in model.constraints} == originals.keys()
    for constraint in model.constraints:
        (body,), original = evaluate([constraint.body], point), originals[constraint.name]
        slacks = [
            np.inf if constraint.lower is None else body - constraint.lower,
            np.inf if constraint.upper is None else constraint.upper - body,
        ]
        assert slacks == pytest.approx([original.lslack(), original.uslack()], abs=1e-9)


@pytest.fixture
def plant():
    m = pyo.ConcreteModel()
    m.price = pyo.Param(initialize=0.1, mutable=True)
    m.cap = pyo.Param(initialize=float("inf"), mutable=True)
    m.flow = pyo.Var(["north", "south east"], bounds=(-1, 3 * m.price), initialize=0.2)
    m.store = pyo.Var(within=pyo.NonNegativeReals, bounds=(-m.cap, m.cap), initialize=1.5)
    m.open = pyo.Var(within=pyo.Binary)
    m.open.fix(1)
    m.unused = pyo.Var(within=pyo.Integers)
    m.total = pyo.Expression(expr=sum(m.flow.values()) + pyo.exp(m.store) + 2)
    m.unit = pyo.Block([1, 2])
    for k, unit in m.unit.items():
        unit.heat = pyo.Var(bounds=(0, k), initialize=0.4)
        unit.balance = pyo.Constraint(expr=unit.heat * m.total == m.open * m.price)
    m.unit[2].deactivate()
    m.band = pyo.Constraint(expr=pyo.inequality(m.price, m.total**2 - m.store, 40))
    m.floor = pyo.Constraint(expr=m.store >= m.flow["north"] / 3)
    m.dropped = pyo.Constraint(expr=m.unused == 1)
    m.dropped.deactivate()
    m.profit = pyo.Objective(expr=m.price * m.total - m.store + 5, sense=pyo.maximize)
    return m


def test_the_active_part_is_translated_under_its_own_names(plant):
    model = from_pyomo(plant)
    assert [(v.name, v.lower, v.upper) for v in model.variables] == [
        ("flow[north]", -1, Fraction(3, 10)),
        ("flow[south east]", -1, Fraction(3, 10)),
        ("store", 0, None),
        ("unit[1].heat", 0, 1),
    ]
    assert_same_functions(model, plant)


def test_a_parameter_has_the_value_it_has_at_the_call(plant):
    plant.price = 0.7
    assert from_pyomo(plant).variables[0].upper == Fraction(21, 10)


def test_pyomo_writes_what_the_reader_reads(plant, tmp_path):
    assert_same_functions(through_nl(plant, tmp_path), plant)


def test_a_block_brings_the_outer_variables_that_it_uses(plant):
    model = from_pyomo(plant.unit[1])
    assert len(model.variables) == 4 and model.objective is None
    assert [constraint.name for constraint in model.constraints] == ["unit[1].balance"]


def squeeze(x):
    return pyo.sin(x) / 2


FUNCTIONS = [
    operator.neg,
    abs,
    pyo.sin,
    pyo.cos,
    pyo.atan,
    pyo.tanh,
    pyo.asinh,
    *(
        lambda x, f=f: f(squeeze(x))
        for f in (pyo.tan, pyo.asin, pyo.acos, pyo.atanh, pyo.sinh, pyo.cosh, pyo.exp)
    ),
    *(lambda x, f=f: f(2 + squeeze(x)) for f in (pyo.log, pyo.log10, pyo.sqrt, pyo.acosh)),
    lambda x: x**2,
    lambda x: 0.3 * x - 1.7,
    lambda x: 2 ** squeeze(x),
]
OPERATORS = [
    operator.add,
    operator.sub,
    operator.mul,
    lambda x, y: x / (2 + squeeze(y)),
    lambda x, y: (1 + squeeze(x)) ** squeeze(y),
]
steps = st.tuples(st.sampled_from(FUNCTIONS + OPERATORS), st.integers(0, 99), st.booleans())


@settings(max_examples=40)
@given(st.lists(steps, min_size=2, max_size=8))
def test_random_expressions_keep_their_values(tmp_path_factory, program):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), initialize=[0.3, -1.1, 0.8])
    m.y = pyo.Var(initialize=0.5)
    m.p = pyo.Param(initialize=1.3, mutable=True)
    m.named = pyo.Expression(pyo.Any)
    terms = [m.p, *m.x.values()]
    for k, (function, pick, named) in enumerate(program):
        operands = [terms[-1], terms[pick % len(terms)]][: 1 + (function in OPERATORS)]
        term = function(*operands)
        if named:
            m.named[k] = term
        terms.append(m.named[k] if named else term)
    m.cost = pyo.Objective(expr=terms[-1] + m.y)
    m.limit = pyo.Constraint(expr=terms[-2] - terms[-3] + m.y <= 4)
    assert_same_functions(from_pyomo(m), m)
    assert_same_functions(through_nl(m, tmp_path_factory.mktemp("nl")), m)


@pytest.fixture
def small():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(-2, 2), initialize=0.5)
    m.p = pyo.Param(initialize=2.5, mutable=True)
    m.cost = pyo.Objective(expr=m.x)
    return m


def test_choices_on_parameters_are_made_at_once(small):
    small.cost = pyo.Expr_if(small.p >= 2, pyo.floor(small.p) * small.x, pyo.ceil(small.x))
    assert repr(from_pyomo(small).objective) == "2*x"


def test_an_irrational_limit_is_not_rounded(small):
    small.root = pyo.Constraint(expr=small.x == pyo.sqrt(small.p))
    small.band = pyo.Constraint(expr=(0, small.x, pyo.exp(small.p)))
    assert list(map(repr, from_pyomo(small).constraints)) == [
        "x - sqrt(2.5) == 0",
        "x - 0 >= 0",
        "x - exp(2.5) <= 0",
    ]


def test_a_deep_expression_needs_no_recursion(small):
    expression = small.x
    for _ in range(3000):
        expression = abs(expression)
    small.cost = expression
    assert evaluate([from_pyomo(small).objective], np.array([-0.5])) == [0.5]


def add_disjunction(m):
    from pyomo.gdp import Disjunction

    m.either = Disjunction(expr=[[m.x <= -1], [m.x >= 1]])


def add_complementarity(m):
    from pyomo.mpec import Complementarity, complements

    m.pair = Complementarity(expr=complements(m.x >= 0, m.x <= 1))


def add_derivative(m):
    from pyomo.dae import ContinuousSet, DerivativeVar

    m.t = ContinuousSet(bounds=(0, 1))
    m.y = pyo.Var(m.t)
    m.dy = DerivativeVar(m.y)
    m.cost = m.dy[0]


def add_empty_parameter(m):
    m.q = pyo.Param(mutable=True)
    m.cost = m.q * m.x


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: setattr(m.x, "domain", pyo.RangeSet(0, 4, 2)), "x: .*consecutive integers"),
        (lambda m: setattr(m.x, "domain", pyo.RangeSet(0.5, 2.5)), "x: .*consecutive integers"),
        (lambda m: setattr(m.x, "domain", [0, 1, 3]), "x: .*consecutive integers"),
        (lambda m: setattr(m, "cost", pyo.floor(m.x)), "cost: the function floor"),
        (lambda m: setattr(m, "cost", pyo.Expr_if(m.x >= 0, 1, 2)), "cost: Expr_if"),
        (lambda m: setattr(m, "other", pyo.Objective(expr=-m.x)), r"several .*\(cost, other\)"),
        (lambda m: m.x.fix(), "no active objective or constraint has a variable"),
        (lambda m: m.x.setlb(3), "the bounds of x are reversed"),
        (add_disjunction, "either.*: a Disjunct"),
        (add_complementarity, "pair: a Complementarity"),
        (add_derivative, r"dy\[0\]: a derivative"),
        (add_empty_parameter, "cost: q has no value"),
    ],
)
def test_what_cannot_be_translated_is_named(small, change, message):
    change(small)
    with pytest.raises(ModelError, match=message):
        from_pyomo(small)


def test_only_a_constructed_model_is_taken():
    with pytest.raises(ModelError, match="create_instance"):
        from_pyomo(pyo.AbstractModel())
    with pytest.raises(ModelError, match="not Model"):
        from_pyomo(skewbox.Model())
