"""COBRApy models, and their flux variability."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from skewbox._base.errors import ConfigError, ModelError
from skewbox._base.extras import require
from skewbox._model.constraint import Constraint
from skewbox._model.expression import Expr, Variable, total
from skewbox._model.model import Model
from skewbox._model.numbers import exact
from skewbox._result.result import Result
from skewbox._solving.solve import solve

DEFAULTS = {"eps": 1e-6, "rel_eps": 1e-9}
RANGE_EPS = 1e-6  # fluxes are read to more digits than a picture shows


def from_cobra(model: Any) -> Model:
    """The linear program of a COBRApy model as it stands now, with a flux for each reaction.

    Variables and constraints that were added to its solver come too. The model is not changed.
    """
    cobra = require("cobra", "cobra")
    if not isinstance(model, cobra.Model):
        raise ModelError(f"expected a cobra.Model, not {type(model).__name__}")
    model.solver.update()
    translation = _Translation(model)
    result = translation.model
    for metabolite in model.metabolites:  # in the model's own numbers, which a solver may scale
        pairs = sorted((r.id, r.metabolites[metabolite]) for r in metabolite.reactions)
        body = _sum({translation.fluxes[name]: entry for name, entry in pairs})
        row = metabolite.constraint
        result.subject_to(Constraint(body, row.lb, row.ub, metabolite.id))
    for row in model.constraints:
        if row.name not in model.metabolites:
            body = translation.linear(row, f"the constraint {row.name}")
            result.subject_to(Constraint(body, row.lb, row.ub, row.name))
    if model.objective.expression.free_symbols:
        choose = result.maximize if model.objective_direction == "max" else result.minimize
        choose(translation.linear(model.objective, "the objective"))
    return result


def _sum(weights: Mapping[Variable, Any]) -> Expr:
    return total([exact(weight) * variable for variable, weight in weights.items()] or [0])


class _Translation:
    """COBRApy splits each flux into two halves. They appear here only where a row needs them."""

    def __init__(self, source: Any) -> None:
        self.model = model = Model()
        self.fluxes = {r.id: model.variable(r.id, *r.bounds) for r in source.reactions}
        self._reactions = {name: r for r in source.reactions for name in (r.id, r.reverse_id)}
        self._others: dict[str, Variable] = {}
        for each in source.variables:
            if each.type != "continuous":
                raise ModelError(f"the variable {each.name} is {each.type}; all must be continuous")
            if each.name not in self._reactions:
                self._others[each.name] = model.variable(each.name, each.lb, each.ub)

    def linear(self, row: Any, what: str) -> Expr:
        if not row.is_Linear:
            raise ModelError(f"{what} is not linear")
        terms = row.expression.expand().as_coefficients_dict().items()
        constant = sum(float(weight) for part, weight in terms if part.is_Number)
        weights = {part.name: float(weight) for part, weight in terms if not part.is_Number}
        summands = {}
        for name, weight in sorted(weights.items()):
            r = self._reactions.get(name)
            if r is None or weights.get(r.id, 0) != -weights.get(r.reverse_id, 0):
                summands[self._other(name)] = weight
            elif name == r.id:
                summands[self.fluxes[name]] = weight
        return _sum(summands) + constant if constant else _sum(summands)

    def _other(self, name: str) -> Variable:
        if name not in self._others:
            r = self._reactions[name]
            for half, label in ((r.forward_variable, "forward"), (r.reverse_variable, "reverse")):
                self._others[half.name] = self.model.variable(f"{r.id}:{label}", half.lb, half.ub)
            halves = self._others[r.id] - self._others[r.reverse_id]
            self.model.subject_to(self.fluxes[r.id] == halves)
        return self._others[name]


def flux_variability_analysis(
    model: Any,
    reaction_list: Any = None,
    loopless: Any = None,
    fraction_of_optimum: float = 1.0,
    pfba_factor: float | None = None,
    processes: int | None = None,
    **options: Any,
) -> Any:
    """As COBRApy's: a DataFrame of each reaction's `minimum` and `maximum`. Here they are proved.

    `options` are those of `skewbox.solve`. If a limit stops the run, a warning says that the
    ranges are wider than they need be.
    """
    program, pandas = from_cobra(model), require("pandas", "cobra")
    names = _reaction_names(model, reaction_list)
    if loopless:
        raise ConfigError("loopless flux variability is not available; it is no linear program")
    if not math.isfinite(fraction_of_optimum):
        raise ConfigError(f"fraction_of_optimum must be finite, not {fraction_of_optimum!r}")
    options = DEFAULTS | ({} if processes is None else {"threads": processes}) | options
    share = float(abs(1 - exact(fraction_of_optimum)))
    if pfba_factor is not None:
        if not 1 <= pfba_factor < math.inf:
            raise ConfigError(f"pfba_factor must be at least 1, not {pfba_factor!r}")
        program = _parsimonious(program, len(model.reactions), fraction_of_optimum, options)
        share, fraction_of_optimum = float(exact(pfba_factor) - 1), pfba_factor
    if share and program.objective is not None and names:
        options = {"range_eps": RANGE_EPS, **options, "goal": "ranges", "rel_near": share}
        options["track"] = None if len(set(names)) == len(program.variables) else sorted(set(names))
    else:
        options.pop("range_eps", None)
    result = _checked(solve(program, **options), fraction_of_optimum)
    if result.status != "solved":
        warnings.warn(f"the ranges hold, but may be too wide: {result.message}", stacklevel=2)
    ends = [tuple(result.ranges[name]) for name in names]
    return pandas.DataFrame(ends, index=names, columns=["minimum", "maximum"], dtype=float)


def _reaction_names(model: Any, wanted: Any) -> list[str]:
    if wanted is None:
        return [reaction.id for reaction in model.reactions]
    try:
        several = not isinstance(wanted, str) and hasattr(wanted, "__iter__")
        return [r.id for r in model.reactions.get_by_any(list(wanted) if several else [wanted])]
    except (KeyError, TypeError, IndexError) as error:
        raise ConfigError(f"reaction_list names no reaction of the model: {error}") from None


def _checked(result: Result, fraction: float) -> Result:
    """Refuse a question that has no answer."""
    if result.status in ("infeasible", "unbounded"):
        raise ModelError(f"the model has no optimum: {result.message}")
    gain = -1 if result.sense == "minimize" else 1
    if result.sense != "none" and all(gain * (fraction - 1) * end > 0 for end in result.objective):
        raise ConfigError(
            f"fraction_of_optimum={fraction} asks for more than the optimum, "
            f"{result.objective.midpoint:.6g}"
        )
    return result


def _parsimonious(program: Model, count: int, fraction: float, options: dict[str, Any]) -> Model:
    """Minimise the sum of the sizes of the first `count` variables, near the old optimum."""
    twin = copy.copy(program)
    if program.objective is not None:
        asked = {key: value for key, value in options.items() if key != "range_eps"}
        optimum = _checked(solve(program, **asked, goal="value"), fraction).objective
        if not math.isfinite(optimum.upper - optimum.lower):
            raise ModelError("the optimum was not found within the limits")
        ends = [exact(fraction) * Fraction(end) for end in optimum]
        limits = (min(ends), None) if program.maximizing else (None, max(ends))
        twin.subject_to(Constraint(program.objective, *limits))
    sizes: list[Expr] = []
    for flux in program.variables[:count]:
        if isinstance(flux.lower, Fraction) and flux.lower >= 0:
            sizes.append(flux)
        else:
            sizes.append(size := twin.variable(f"|{flux.name}|", 0))
            twin.subject_to(size >= flux, size >= -flux)
    twin.minimize(total(sizes))
    return twin
