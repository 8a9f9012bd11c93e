"""Witnesses of large sparse models, and of balances that imply one another."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import skewbox
from skewbox._numerics.matrices import MANY_ROWS
from skewbox._proof import feasibility
from skewbox._proof.witness import confirm_witness, prove_near
from skewbox.plugin import Linearization, make_context


def proved(model, point, arithmetic="numpy"):
    """The witness near a point, after a second proof from its box alone."""
    found = prove_near(make_context(model, local="none"), np.array(point, dtype=float))
    if found is not None:
        second = make_context(model, local="none", arithmetic=arithmetic)
        assert confirm_witness(second, found.witness) == pytest.approx(found.value)
    return found


def chain(n, last=None):
    """Its equalities make every variable the square root of two."""
    model = skewbox.Model()
    x = model.vector("x", n, 0, 3)
    model.minimize(x[n - 1])
    model.subject_to(
        x[0] ** 2 == 2, *(b**2 + 3 * b - a == 2 + 2 * b for a, b in itertools.pairwise(x))
    )
    if last is not None:
        model.subject_to(x[n - 1] <= last)
    return model


def test_a_chain_too_long_for_dense_algebra_gets_a_witness():
    model, tenth = chain(1450), Fraction(1, 10)
    model.subject_to(model.variable("fixed", tenth, tenth) * model.variables[0] <= 1)
    box = proved(model, [1.4142] * 1450 + [0.1], "native").witness
    *roots, fixed = zip(map(Fraction, box.lower.tolist()), map(Fraction, box.upper.tolist()))
    assert all(lower**2 < 2 < upper**2 and upper - lower < 1e-13 for lower, upper in roots)
    assert fixed[0] < tenth < fixed[1]


def test_a_chain_that_misses_by_a_hair_gets_none():
    assert proved(chain(70, last=Fraction("1.41421356237309504880")), [2**0.5] * 70) is None


def mixers(count, excess=0):
    """Shares that sum to one, of an irrational flow; so the parts sum to the flow unasked."""
    model = skewbox.Model()
    for k in range(count):
        flow, a, b, p, q = (model.variable(f"{name}{k}", 0, 9) for name in "fabpq")
        model.subject_to(flow**2 == 2, a + b == 1, p == a * flow, q == b * flow)
        model.subject_to(p + q == flow + excess)
    return model, [2**0.5, 0.25, 0.75, 0.25 * 2**0.5, 0.75 * 2**0.5] * count


@pytest.mark.parametrize("count", [1, 14])
def test_implied_balances_are_recognised_exactly(count):
    assert proved(*mixers(count)).witness.width.max() < 1e-12
    assert proved(*mixers(count, excess=Fraction(1, 10**30))) is None


def two_sided_pool(sources, targets, seed, unit=1):
    """Each path's flow is a share of an outflow, and also a share of an inflow."""
    model, random = skewbox.Model(), np.random.default_rng(seed)
    q, f = model.vector("q", sources, 0, 1), model.vector("f", sources, 0, 9 * unit)
    t, y = model.vector("t", targets, 0, 1), model.vector("y", targets, 0, 9 * unit)
    model.minimize(f[0])
    model.subject_to(sum(q) == 1, sum(t) == 1)
    for i, j in itertools.product(range(sources), range(targets)):
        path = model.variable(f"x{i}_{j}", 0, 9 * unit)
        model.subject_to(path == q[i] * y[j], path == t[j] * f[i])
    a, b = random.dirichlet(np.ones(sources)), random.dirichlet(np.ones(targets))
    flow = np.pi * float(unit)
    return model, np.concatenate([a, flow * a, b, flow * b, flow * np.outer(a, b).ravel()])


@pytest.mark.parametrize(("sources", "targets", "seed"), [(3, 8, 0), (8, 3, 1), (6, 6, 2)])
def test_a_pool_described_from_both_sides_gets_a_witness(sources, targets, seed):
    model, point = two_sided_pool(sources, targets, seed)
    assert proved(model, point).point == pytest.approx(point, abs=1e-12)


@pytest.mark.parametrize("looks", range(12))
def test_a_proof_may_run_out_of_time_at_any_step(looks, monkeypatch):
    model, point = mixers(8)
    model.subject_to(model.variables[1] * model.variables[2] == 0.1875, model.variables[1] == 0.25)
    context, clock = make_context(model, local="none"), itertools.count()
    with monkeypatch.context() as patch:
        patch.setattr(type(context), "expired", property(lambda _: next(clock) >= looks))
        found = prove_near(context, np.array(point))
    assert found is None or confirm_witness(context, found.witness) is not None


def test_a_variable_fixed_at_a_decimal_has_no_other_value():
    model, tenth = chain(3), Fraction(1, 10)
    model.subject_to(model.variable("fixed", tenth, tenth) >= tenth + Fraction(1, 10**30))
    assert proved(model, [2**0.5] * 3 + [0.1]) is None


@pytest.mark.parametrize("unit", [Fraction(1, 100), 10**4, 10**9])
@pytest.mark.parametrize(("sources", "targets"), [(3, 8), (8, 3), (6, 6)])
def test_a_two_sided_pool_gets_a_witness_in_any_unit_of_flow(sources, targets, unit):
    model, point = two_sided_pool(sources, targets, 0, unit)
    assert proved(model, point).point == pytest.approx(point, rel=1e-9, abs=0)


def dense_system(rows, last):
    """Equalities that make each x the root of two, after seven variables that they do not use."""
    random, model = np.random.default_rng(0), skewbox.Model()
    idle, x = model.vector("idle", 7, 0, 3), model.vector("x", rows, 0, 3)
    model.minimize(idle.sum())
    squares = [entry**2 - 2 for entry in x]
    for k in random.permutation(rows).tolist():
        model.subject_to(5 * squares[k] + squares[k - 1] - 2 * squares[k - 7] == 0)
    model.subject_to(x[0] <= last)
    return model


@pytest.mark.parametrize("last", ["2", "1.41421356237309504880"])
def test_krawczyk_proves_a_true_root_of_many_rows_and_no_other(monkeypatch, last):
    monkeypatch.setattr(feasibility, "enclose_sparse_root", lambda *_: None)
    rows = MANY_ROWS + 10
    context = make_context(dense_system(rows, Fraction(last)), local="none")
    at = Linearization(context, np.append(np.ones(7), 2**0.5 + np.linspace(1e-9, 2e-9, rows)))
    [root] = feasibility.solve_equalities(at, np.ones(7 + rows), room=False)
    for lower, upper in zip(root.lower[7:].tolist(), root.upper[7:].tolist()):
        assert Fraction(lower) ** 2 < 2 < Fraction(upper) ** 2 and upper - lower < 1e-13
    value = feasibility.proved_value(context, root, context.problem.equality)
    assert (value < np.inf) == (last == "2")


def test_krawczyk_finds_no_root_where_one_of_many_rows_has_none(monkeypatch):
    """Near y = 0 the last equality misses by a hair, and its slope is not zero."""
    monkeypatch.setattr(feasibility, "enclose_sparse_root", lambda *_: None)
    model = dense_system(rows := MANY_ROWS + 10, 2)
    y = model.variable("y", -1, 1)
    model.subject_to(y**2 + y**4 == -Fraction(1, 10**20))
    point = np.concatenate([np.ones(7), np.full(rows, 2**0.5), [1e-9]])
    at = Linearization(make_context(model, local="none"), point)
    assert not list(feasibility.solve_equalities(at, np.ones(len(point)), room=False))
