"""Basis selection, fathoming rules, branching, node selection and presets."""

from __future__ import annotations

from typing import Any

from skewbox import hookimpl
from skewbox_strategies.presets import PRESETS


def _lazily(**classes: str) -> dict[str, str]:
    return {name.replace("_", "-"): f"{__name__}.{path}" for name, path in classes.items()}


@hookimpl
def skewbox_basis_selectors() -> dict[str, str]:
    return _lazily(
        identity="bases.identity:Identity",
        svd="bases.svd:Svd",
        qr="bases.qr:Qr",
        second_order="bases.second_order:SecondOrder",
    )


@hookimpl
def skewbox_rules() -> dict[str, str]:
    return _lazily(
        range="rules.range_test:RangeTest",
        mean_value="rules.mean_value:MeanValueTest",
        monotonicity="rules.monotonicity:Monotonicity",
        hc4="rules.hc4:HC4",
        shaving="rules.shaving:Shaving",
        newton="rules.newton:IntervalNewton",
        sparse_newton="rules.sparse_newton:SparseNewton",
        affine_relaxation="rules.affine_relaxation:AffineRelaxation",
        lp_relaxation="rules.lp_relaxation.rule:LPRelaxation",
        integer_relaxation="rules.integer_relaxation.rule:IntegerRelaxation",
        lifted_relaxation="rules.lifted_relaxation.rule:LiftedRelaxation",
        least_squares="rules.least_squares.rule:LeastSquares",
        removable="rules.removable:Removable",
        switches="rules.switches:Switches",
        convex_program="rules.convex_program.rule:ConvexProgram",
        convexity="rules.convexity.rule:Convexity",
        second_order="rules.second_order.rule:SecondOrderForm",
        finite_bounds="rules.finite_bounds.rule:FiniteBounds",
        asymptotics="rules.asymptotics.rule:Asymptotics",
        optimal_face="rules.optimal_face.rule:OptimalFace",
        epsilon_inflation="rules.epsilon_inflation.rule:EpsilonInflation",
        skewed_contraction="rules.skewed_contraction.rule:SkewedContraction",
        fixed_point="rules.fixed_point:FixedPoint",
    )


@hookimpl
def skewbox_heuristics() -> dict[str, str]:
    return _lazily(
        multistart="heuristics.multistart:Multistart",
        sub_mip="heuristics.submips:SubMip",
        diving="heuristics.diving:Diving",
    )


@hookimpl
def skewbox_branchings() -> dict[str, str]:
    return _lazily(widest="branching:Widest", smear="branching:Smear", duals="branching:Duals")


@hookimpl
def skewbox_node_selections() -> dict[str, str]:
    return _lazily(
        best_first="selection:BestFirst",
        depth_first="selection:DepthFirst",
        breadth_first="selection:BreadthFirst",
    )


@hookimpl
def skewbox_strategies() -> dict[str, dict[str, Any]]:
    return PRESETS
