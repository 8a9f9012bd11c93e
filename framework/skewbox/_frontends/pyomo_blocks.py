"""The variables, objective and constraints of a Pyomo block. Importing this imports Pyomo."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix, Var, maximize
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr.visitor import identify_variables

from skewbox._base.errors import ModelError
from skewbox._frontends.constraints import between
from skewbox._frontends.pyomo_expressions import Translator
from skewbox._model.expression import Expr
from skewbox._model.model import Model


def translate(block: Any) -> Model:
    _check_components(block)
    objectives = list(block.component_data_objects(Objective, active=True))
    constraints = list(block.component_data_objects(Constraint, active=True))
    sets = list(block.component_data_objects(SOSConstraint, active=True))
    if len(objectives) > 1:
        names = ", ".join(objective.name for objective in objectives[:5])
        raise ModelError(f"several objectives are active ({names}); deactivate all but one")
    model, translator = Model(), Translator()
    for variable in _unknowns(block, [*objectives, *constraints], sets):
        with _naming(variable):
            if variable.ctype is not Var:
                raise ModelError("a derivative must be discretised first")
            integer = _is_integer(variable)
            lower = _limit(variable.lower, variable.lb, translator)
            upper = _limit(variable.upper, variable.ub, translator)
        translator.bind(variable, model.variable(variable.name, lower, upper, integer=integer))
    if not model.variables:
        raise ModelError("no active objective or constraint has a variable that is not fixed")
    for objective in objectives:
        with _naming(objective):
            optimize = model.maximize if objective.sense == maximize else model.minimize
            optimize(translator.translate(objective.expr))
    for constraint in constraints:
        with _naming(constraint):
            lower, body, upper = constraint.to_bounded_expression()
            low = _limit(lower, constraint.lb, translator)
            high = _limit(upper, constraint.ub, translator)
            expression = translator.translate(body)
        model.subject_to(between(low, expression, low if lower is upper else high, constraint.name))
    for each in sets:
        with _naming(each):
            ordered = sorted(each.get_items(), key=lambda item: item[1])
            members = [translator.translate(variable) for variable, _ in ordered]
            model.special_ordered_set(members, each.level, each.name)
    return model


def _check_components(block: Any) -> None:
    """Refuse what would restrict the model unseen: disjunctions, logic, arcs and the like."""
    for ctype in block.collect_ctypes(active=True) - {
        Block,
        Constraint,
        Objective,
        SOSConstraint,
        Suffix,
    }:
        if issubclass(ctype, ActiveComponent):
            for component in block.component_data_objects(ctype, active=True):
                raise ModelError(
                    f"{component.name}: a {ctype.__name__} is not supported; deactivate it, or "
                    "transform it into algebraic constraints"
                )


def _unknowns(block: Any, components: list[Any], sets: list[Any]) -> list[Any]:
    """The free variables that are used, in the order of their declaration."""
    cache: dict[int, Any] = {}
    used = {
        id(variable): variable
        for component in components
        for variable in identify_variables(
            component.expr, include_fixed=False, named_expression_cache=cache
        )
    }
    used |= {
        id(member): member for each in sets for member in each.get_variables() if not member.fixed
    }
    order = {id(each): k for k, each in enumerate(block.model().component_data_objects(Var))}
    return sorted(used.values(), key=lambda variable: order.get(id(variable), len(order)))


def _is_integer(variable: Any) -> bool:
    if variable.is_continuous():
        return False
    *ends, step = variable.domain.get_interval()
    if step == 1 and all(end is None or end % 1 == 0 for end in ends):
        return True
    raise ModelError(
        "a domain must be an interval or consecutive integers; for even steps, write "
        "first + step*k with an integer k, and for other sets a binary variable for each value"
    )


def _limit(expression: Any, number: float | None, translator: Translator) -> Expr | None:
    """A bound as an exact constant. `number` is its rounded value, or None if it is infinite."""
    return None if number is None else translator.translate(expression)


@contextmanager
def _naming(component: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:  # ours, or Pyomo's about a parameter without a value
        raise ModelError(f"{component.name}: {error}") from None
