"""The ranges of the optimal multipliers, as the ranges of a linear model that they solve."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from skewbox._base.errors import ConfigError, ModelError
from skewbox._formats import read
from skewbox._model.constraint import Constraint
from skewbox._model.expression import Expr, total
from skewbox._model.model import Model
from skewbox._model.names import constraint_names
from skewbox._numerics.interval import Interval
from skewbox._parts.context import Context
from skewbox._problem.problem import Problem
from skewbox._problem.tape import Regularity
from skewbox._result.records import Range
from skewbox._result.result import Result
from skewbox._settings.assembly import build_parts, resolve
from skewbox._settings.checks import unknown
from skewbox._settings.config import Config, make_config
from skewbox._solving.solve import Source, make_context, solve_quietly

_OWN = {"goal", "near", "rel_near", "track", "checkpoint", "resume"}
_EXACTLY = {"eps": 1e-9, "rel_eps": 1e-9, "range_eps": 1e-7, "goal": "ranges", "threads": 1}


def shadow_prices(
    model: Source, constraints: Iterable[str | Constraint] | None = None, **options: Any
) -> dict[str, Range]:
    """For each constraint's name, a range that is proved to hold all its optimal multipliers.

    A multiplier is the change of the optimum for one more unit of the constraint's limit. A wide
    range marks a degenerate optimum, where one more unit and one less have different prices.
    `options` are those of `solve`, and `time_limit` is for the whole call.
    """
    model, config = as_model(model), checked_options(options, "shadow_prices")
    start, names = time.monotonic(), constraint_names(model.constraints)
    chosen = _chosen(model, names, constraints)
    if model.objective is None:
        raise ModelError("a model without an objective has no prices")
    context = make_context(model, **options)
    problem = context.problem
    if problem.has_integers:
        raise ModelError(
            "a model with integer variables has no prices, since its optimum moves in jumps; "
            "fix them, or make them continuous"
        )
    curved = [k for k, function in enumerate(problem.linear[1:]) if function is None]
    if problem.is_linear:
        dual, prices = _dual(problem)
    else:
        with np.errstate(all="ignore"):
            dual, prices = _stationarity(context, _minimizer(model, context, config, options))
    if not prices:
        return {}
    left = config.time_limit and max(config.time_limit - (time.monotonic() - start), 0.0)
    track = {names[k]: prices[k] for k in [*chosen, *curved] or [0]}
    result = solve_quietly(dual, track=track, time_limit=left, **_EXACTLY)
    _check(result, problem, [names[k] for k in curved])
    ranges = {names[k]: result.tracked[names[k]].outer for k in chosen}
    if problem.maximizing:
        return {name: Range(0.0 - upper, 0.0 - lower) for name, (lower, upper) in ranges.items()}
    return ranges


def as_model(source: Source) -> Model:
    model = read(source) if isinstance(source, str | os.PathLike) else source
    if not isinstance(model, Model):
        raise ModelError(f"expected a Model or the path of a file, not {type(model).__name__}")
    return model


def checked_options(options: dict[str, Any], call: str) -> Config:
    """The options of a call that asks its own questions of the solver."""
    if given := sorted(_OWN & options.keys()):
        raise ConfigError(f"{call} does not take the option {given[0]}")
    return resolve(make_config(None, **options))


def _chosen(model: Model, names: list[str], wanted: Iterable[str | Constraint] | None) -> list[int]:
    if wanted is None:
        return list(range(len(names)))
    places: dict[Any, int] = {name: k for k, name in enumerate(names)}
    places |= {each: k for k, each in enumerate(model.constraints)}
    if isinstance(wanted, str | Constraint) or not isinstance(wanted, Iterable):
        wanted = [wanted]
    chosen = []
    for each in wanted:
        if not isinstance(each, str | Constraint):
            raise ConfigError(f"constraints must be names or constraints, not {each!r}")
        if isinstance(each, str) and each not in places:
            raise unknown("constraint", each, names)
        if each not in places:
            raise ModelError(f"{each!r} is not one of the model's constraints")
        chosen.append(places[each])
    return chosen


def _dual(problem: Problem) -> tuple[Model, list[Expr]]:
    """The dual of a linear program, and each constraint's multiplier in it."""
    dual, gains, prices = Model(), list[Any](), list[Expr]()
    columns: list[list[Any]] = [[] for _ in problem.names]

    def multiplier(name: str, lower: Any, upper: Any) -> Expr:
        if lower is not None and upper is not None and lower != upper:
            return multiplier(f"{name}+", lower, None) + multiplier(f"{name}-", None, upper)
        y = dual.variable(name, 0 if upper is None else None, 0 if lower is None else None)
        gains.append((upper if lower is None else lower) * y if lower or upper else 0)
        return y

    objective, *functions = problem.linear
    for i, (function, limits) in enumerate(zip(functions, problem.exact_limits[1:])):
        assert function is not None
        prices.append(multiplier(f"y{i}", *limits))
        for j, entry in function.coefficients.items():
            columns[j].append(entry * prices[-1])
    assert objective is not None
    for j, (terms, (lower, upper)) in enumerate(zip(columns, problem.exact_bounds)):
        cost = objective.coefficients.get(j, 0)
        if lower == 0 and upper is None:
            dual.subject_to(Constraint(total(terms), None, cost))
        else:
            dual.subject_to(
                Constraint(total([*terms, multiplier(f"z{j}", lower, upper)]), cost, cost)
            )
    dual.maximize(total(gains))
    return dual, prices


def _minimizer(model: Model, context: Context, config: Config, options: dict[str, Any]) -> Interval:
    """A box around the one minimiser of a convex problem."""
    if not any(rule.is_convex(context) for _, rule in build_parts(config).rules):
        raise ModelError(
            "prices need a linear or a convex model, and this one is not proved to be convex"
        )
    result = solve_quietly(model, **{"eps": 1e-7} | options)
    if result.status in ("infeasible", "unbounded"):
        raise ModelError(f"the model is {result.status}, so it has no prices")
    if result.status != "solved" or not result.unique:
        reason = result.headline() if result.status == "solved" else result.message
        raise ModelError(f"the prices of a nonlinear model need one proved optimum: {reason}")
    return Interval(result.ranges.lower, result.ranges.upper) & context.problem.bounds


def _stationarity(context: Context, box: Interval) -> tuple[Model, list[Expr]]:
    """Linear constraints that the multipliers of any point of a box satisfy.

    A multiplier is 0 unless its limit may bind there, which also gives its sign. The reduced cost
    of a variable is at least 0 unless its upper bound may bind, and likewise below.
    """
    problem, pattern = context.problem, context.evaluator.pattern
    values = context.evaluator.enclose(box[None])
    slopes, functions = context.jacobian(values)[0], values.functions[0]
    if values.regularity[0] < Regularity.SMOOTH or not np.isfinite(slopes.width).all():
        raise ModelError("no prices are proved, since the model may have a kink at its optimum")
    low = ~(functions.lower > problem.inner_limits.lower)
    high = ~(functions.upper < problem.inner_limits.upper)
    dual = Model()
    prices: list[Any] = [
        dual.variable(f"y{i}", None if high[i] else 0, None if low[i] else 0)
        for i in range(1, len(functions))
    ]
    least, most = ([list[Any]() for _ in problem.names] for _ in range(2))  # of each column's sum
    gradient = [(Fraction(0), Fraction(0))] * len(box)
    for k, (i, j) in enumerate(zip(pattern.row.tolist(), pattern.index.tolist())):
        ends = Fraction(slopes.lower[k]), Fraction(slopes.upper[k])
        if (function := problem.linear[i]) is not None:
            ends = (function.coefficients.get(j, Fraction(0)),) * 2
        elif i and low[i] and high[i]:
            raise ModelError("no prices are proved for a nonlinear equality")
        if not i:
            gradient[j] = ends
        elif low[i] or high[i]:
            least[j].append(ends[bool(high[i])] * prices[i - 1])
            most[j].append(ends[not high[i]] * prices[i - 1])
    for j, (lower, upper) in enumerate(gradient):
        if least[j] and box.upper[j] < problem.inner_bounds.upper[j]:
            dual.subject_to(Constraint(total(least[j]), None, upper))
        if most[j] and box.lower[j] > problem.inner_bounds.lower[j]:
            dual.subject_to(Constraint(total(most[j]), lower, None))
    return dual, prices


def _check(result: Result, problem: Problem, curved: list[str]) -> None:
    """A nonlinear constraint may lack a multiplier, but not if its range is finite (Fritz John)."""
    if result.status == "limit":
        raise ModelError(f"the prices were not found in time: {result.message}")
    if result.status in ("infeasible", "unbounded") and problem.is_linear:
        state = "infeasible" if result.status == "unbounded" else "unbounded or infeasible"
        raise ModelError(f"the model is {state}, so it has no prices")
    if result.status == "infeasible" or not all(
        np.isfinite(result.tracked[name].outer).all() for name in curved
    ):
        raise ModelError("no prices are proved: the nonlinear constraints may leave no interior")
    if result.status != "solved":
        raise ModelError(f"the prices could not be narrowed down: {result.message}")
