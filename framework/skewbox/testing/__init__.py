"""Conformance checks, for the authors of plugins to run under pytest."""

from skewbox.testing._arithmetic import check_arithmetic
from skewbox.testing._basis_selector import check_basis_selector
from skewbox.testing._cut_generator import check_cut_generator
from skewbox.testing._differentiation import check_differentiation
from skewbox.testing._function import check_function
from skewbox.testing._integrator import check_integrator
from skewbox.testing._local_optimizer import check_local_optimizer
from skewbox.testing._lp_solver import check_lp_solver
from skewbox.testing._rule import check_rule

__all__ = [
    "check_arithmetic",
    "check_basis_selector",
    "check_cut_generator",
    "check_differentiation",
    "check_function",
    "check_integrator",
    "check_local_optimizer",
    "check_lp_solver",
    "check_rule",
]
