"""The built-in parts pass the checks that a plugin's author runs."""

import pytest

from skewbox import ConfigError
from skewbox._settings.plugins import KINDS, offers
from skewbox.testing import (
    check_arithmetic,
    check_basis_selector,
    check_differentiation,
    check_local_optimizer,
    check_lp_solver,
    check_rule,
)

COMPOSITE = {"name": "fixed-point", "rules": ["hc4", "newton", "monotonicity"], "rounds": 3}
COSTLY = {"epsilon-inflation", "fixed-point", "second-order", "skewed-contraction"}


def each(kind):
    return pytest.mark.parametrize("name", sorted(offers(KINDS[kind])))


def rule(name):
    return COMPOSITE if name == COMPOSITE["name"] else name


@each("rules")
def test_a_rule_keeps_every_planted_solution(name):
    check_rule(rule(name), boxes=12, trials=30 if name in COSTLY else 70)


@each("rules")
@pytest.mark.parametrize("arithmetic", sorted(offers(KINDS["arithmetic"]).keys() - {"native"}))
def test_a_rule_works_with_every_arithmetic(name, arithmetic):
    seed = len(name + arithmetic)
    check_rule(
        rule(name), seed=seed, boxes=2, trials=2, arithmetic=arithmetic, differentiation="forward"
    )


@each("basis")
def test_a_basis_selector_conforms(name):
    check_basis_selector(name)


@each("local")
def test_a_local_optimizer_conforms(name):
    check_local_optimizer(name, boxes=2, trials=2 if name == "trust-constr" else None)


@each("lp")
def test_an_lp_solver_conforms(name):
    check_lp_solver(name)


@pytest.mark.parametrize("check", [check_arithmetic, check_differentiation])
def test_an_unknown_name_is_refused(check):
    with pytest.raises(ConfigError, match=r"unknown .* 'absent'"):
        check("absent")
