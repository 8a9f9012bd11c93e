"""Every public name is a promise: adding or removing one means changing this file on purpose."""

import importlib
import inspect
import re
from pathlib import Path

import pytest

PAGE = Path(__file__).resolve().parents[2] / "docs/api.md"
SURFACE = {
    "skewbox": """
        CheckpointError Comparison Config ConfigError Constraint Expr FathomingRule Model
        ModelError ModelWarning PluginError Progress Result ResultError SkewboxError Variable Vector
        abs acos acosh asin asinh atan atanh compare cos cosh curve_fit exp expm odeint solve_ivp
        Component Range Ranges Region Verdict conflict shadow_prices
        best_assignments
        flux_variability_analysis from_cobra from_pyomo hookimpl least_squares linprog load_result
        log maximum milp minimize minimum parse pi read roots sin sinh solve sqrt tan tanh verify
    """,
    "skewbox.plugin": """
        AffineForms Arithmetic BasisSelector BoxBatch Branching Context Differentiation
        DoubleArithmetic Enclosure Evaluator Executor FathomingRule Floats Frames Geometry Incumbent
        Ends Expansion Function Heuristic Incumbents Highs Pattern Walk
        CutGenerator Roundings Separation
        Equation EquationEvaluator Integration Integrator Monomials Obstacle TaylorModels
        RegularForm regular_forms step
        Elimination Polynomials TapeBuilder add_multiple rational substitute
        Indices Interval IntervalKernels Job LPSolutions LPSolver LinearFunction Linearization
        LocalOptimizer Mask Node NodeSelection Op PLANES Polytopes Problem Regularity SkewedBoxes
        State Tape Worker dual_bounds enclose_rational make_context matvec require split_points
    """,
    "skewbox.testing": """
        check_arithmetic check_basis_selector check_differentiation check_local_optimizer
        check_cut_generator check_function check_integrator check_lp_solver check_rule
    """,
    "skewbox_strategies.paper": """
        Exclusions MeanValueForms binding_set exclude fit_skewed_boxes gradient_matrix inflate
        mean_value_forms nearly_active radii rejected
    """,
}
pytestmark = pytest.mark.parametrize("module", SURFACE)


def public(module):
    loaded = importlib.import_module(module)
    values = {name: getattr(loaded, name) for name in dir(loaded) if not name.startswith("_")}
    return {name: value for name, value in values.items() if not inspect.ismodule(value)}


def section(module):
    return PAGE.read_text(encoding="utf-8").split(f"\n## {module}\n")[1].split("\n## ")[0]


def test_the_public_names_are_the_promised_ones(module):
    assert sorted(public(module)) == sorted(SURFACE[module].split())
    assert set(importlib.import_module(module).__all__) == public(module).keys() - {"abs"}


def test_each_is_in_the_reference(module):
    assert public(module).keys() - set(re.findall(r"`(\w+)[`(]", section(module))) == set()


def test_the_reference_names_their_leading_arguments(module):
    for name, shown in re.findall(r"`(\w+)\(([^`]*)\)`", section(module)):
        arguments = re.findall(r"(?:^|, )(\w+)", shown)
        actual = list(inspect.signature(public(module)[name]).parameters)
        assert arguments == actual[: len(arguments)], name


def test_each_function_and_class_has_a_docstring_of_its_own(module):
    for name, value in public(module).items():
        if inspect.isfunction(value) or inspect.isclass(value):
            assert value.__doc__, name
            assert not value.__doc__.startswith(f"{name}("), name  # one that `dataclass` made up
