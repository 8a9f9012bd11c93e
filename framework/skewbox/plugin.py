"""What the author of a backend, a rule or a strategy needs."""

from skewbox._base.extras import require
from skewbox._engine.executor import Executor
from skewbox._engine.tasks import State
from skewbox._engine.worker import Job, Worker
from skewbox._evaluation.double_arithmetic import DoubleArithmetic
from skewbox._evaluation.equations.evaluator import EquationEvaluator
from skewbox._evaluation.equations.integrator import Integration, Integrator, Obstacle
from skewbox._evaluation.evaluator import PLANES, Arithmetic, Evaluator
from skewbox._evaluation.expansion import Expansion
from skewbox._heuristics.linearization import Linearization
from skewbox._model.function import Function
from skewbox._model.switches import step
from skewbox._numerics.highs import Highs
from skewbox._numerics.interval import Floats, Indices, Interval, Mask, enclose_rational, matvec
from skewbox._numerics.kernels import IntervalKernels
from skewbox._numerics.linear_programs import LPSolutions, Polytopes, dual_bounds
from skewbox._numerics.rationals import Elimination, add_multiple, rational, substitute
from skewbox._numerics.rounding_cuts import Roundings, Separation
from skewbox._numerics.skewed import SkewedBoxes
from skewbox._numerics.sparse import Pattern
from skewbox._numerics.taylor_models import Monomials, TaylorModels
from skewbox._parts.bisection import split_points
from skewbox._parts.boxes import BoxBatch
from skewbox._parts.context import Context, CutGenerator, Incumbent, LocalOptimizer
from skewbox._parts.ends import Ends
from skewbox._parts.interfaces import (
    BasisSelector,
    Differentiation,
    Frames,
    Geometry,
    LPSolver,
    NodeSelection,
    Walk,
)
from skewbox._parts.rules import Branching, FathomingRule, Heuristic
from skewbox._problem.builder import TapeBuilder
from skewbox._problem.equation import Equation
from skewbox._problem.polynomials import Polynomials
from skewbox._problem.problem import LinearFunction, Problem
from skewbox._problem.tape import AffineForms, Enclosure, Node, Op, Regularity, Tape
from skewbox._proof.incumbents import Incumbents
from skewbox._proof.regular_forms import RegularForm, regular_forms
from skewbox._solving.solve import make_context

__all__ = [
    "PLANES",
    "AffineForms",
    "Arithmetic",
    "BasisSelector",
    "BoxBatch",
    "Branching",
    "Context",
    "CutGenerator",
    "Differentiation",
    "DoubleArithmetic",
    "Elimination",
    "Enclosure",
    "Ends",
    "Equation",
    "EquationEvaluator",
    "Evaluator",
    "Executor",
    "Expansion",
    "FathomingRule",
    "Floats",
    "Frames",
    "Function",
    "Geometry",
    "Heuristic",
    "Highs",
    "Incumbent",
    "Incumbents",
    "Indices",
    "Integration",
    "Integrator",
    "Interval",
    "IntervalKernels",
    "Job",
    "LPSolutions",
    "LPSolver",
    "LinearFunction",
    "Linearization",
    "LocalOptimizer",
    "Mask",
    "Monomials",
    "Node",
    "NodeSelection",
    "Obstacle",
    "Op",
    "Pattern",
    "Polynomials",
    "Polytopes",
    "Problem",
    "RegularForm",
    "Regularity",
    "Roundings",
    "Separation",
    "SkewedBoxes",
    "State",
    "Tape",
    "TapeBuilder",
    "TaylorModels",
    "Walk",
    "Worker",
    "add_multiple",
    "dual_bounds",
    "enclose_rational",
    "make_context",
    "matvec",
    "rational",
    "regular_forms",
    "require",
    "split_points",
    "step",
    "substitute",
]
