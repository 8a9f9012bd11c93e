"""From what a user asks to track to quantities."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

from skewbox._base.errors import ConfigError, ModelError
from skewbox._formats import parse
from skewbox._model.expression import Expr, Variable, as_expr, postorder
from skewbox._model.functions import function_of
from skewbox._model.model import Model
from skewbox._model.substitution import substitute
from skewbox._model.vector import minimum
from skewbox._presolve.algebra import Algebra
from skewbox._presolve.graph import Graph
from skewbox._presolve.translate import flatten, translate
from skewbox._problem.problem import LinearFunction
from skewbox._problem.quantities import Quantity
from skewbox._settings.checks import suggestion
from skewbox._settings.config import Config

MOST_LISTED = 12  # names, in the message about an unknown one


def tracked_expressions(model: Model, config: Config) -> dict[str, Expr]:
    """Each quantity by its name. With none given, the goal "ranges" tracks every variable."""
    variables = {variable.name: variable for variable in model.variables}
    if config.track is None:
        everything = config.goal == "ranges" or (
            config.goal == "projection" and len(variables) == 2
        )
        found: dict[str, Expr] = dict(variables) if everything else {}
    else:
        found = {}
        for name, what in _entries(config.track, variables):
            if name in found:
                raise ConfigError(f"two tracked quantities are named {name!r}")
            found[name] = _expression(name, what, variables)
        if not found:
            raise ConfigError("track names nothing; leave it out to get every variable's range")
    if config.goal == "projection" and len(found) != 2:
        raise ConfigError(f"a projection needs two tracked quantities, not {len(found)}")
    return found


def _entries(track: Any, variables: Mapping[str, Variable]) -> Iterator[tuple[str, Any]]:
    if isinstance(track, Mapping):
        yield from ((str(getattr(name, "name", name)), what) for name, what in track.items())
    elif isinstance(track, str):
        members = [name for name in variables if name.startswith((f"{track}[", f"{track}("))]
        name, equals, formula = track.partition("=")
        if track in variables or not (equals or members):
            yield track, track
        elif equals:
            yield name.strip() or formula.strip(), formula
        else:
            yield from zip(members, members)
    elif isinstance(track, Expr):
        yield repr(track), track
    elif isinstance(track, Iterable):
        for item in track:
            yield from _entries(item, variables)
    elif isinstance(getattr(track, "name", None), str):  # a variable of Pyomo's
        yield track.name, track.name
    else:
        raise ConfigError(f"track takes variables, their names or expressions, not {track!r}")


def _expression(name: str, what: Any, variables: Mapping[str, Variable]) -> Expr:
    try:
        if isinstance(what, str):
            return variables[what] if what in variables else _parsed(what, variables)
        return substitute(as_expr(what), lambda variable: _named(variable.name, variables))
    except ModelError as error:
        raise ConfigError(f"cannot track {name!r}: {error}") from None


def _named(name: str, variables: Mapping[str, Variable]) -> Variable:
    if name not in variables:
        hint = suggestion(name, variables)
        hint = f"; {hint}" if hint.endswith("?") or len(variables) <= MOST_LISTED else ""
        raise ModelError(f"the model has no variable named {name!r}{hint}")
    return variables[name]


def _parsed(text: str, variables: Mapping[str, Variable]) -> Expr:
    """A formula in Minibex's or Python's notation. The model's names may be any text."""
    names = [name for name in variables if name in text and not re.fullmatch(r"[\d.]+", name)]
    names.sort(key=len, reverse=True)
    stand_ins = {f"v{k}_": variables[name] for k, name in enumerate(names)}
    if names:
        pattern = rf"(?<![\w.])(?:{'|'.join(map(re.escape, names))})(?!\w)"
        text = re.sub(pattern, lambda match: f"v{names.index(match[0])}_", text)
    for word in re.findall(r"(?<![\w.])[^\W\d]\w*+(?:\[[^]]*\])?+(?!\s*\()", text):
        if word not in stand_ins and word != "pi":
            _named(word, variables)
    if ";" in text or not text.strip():
        raise ModelError("it must be one formula")
    declared = "".join(f"{name};" for name in stand_ins) or "unused;"
    formula = re.sub(r"\blog\(", "ln(", text.replace("**", "^"))
    try:
        objective = parse(f"variables {declared} minimize ({formula});").objective
    except ModelError as error:
        cause = re.sub(r"v\d+_", lambda word: stand_ins[word[0]].name, str(error))
        raise ModelError(f"the formula does not parse ({cause.partition(': ')[2]})") from None
    assert objective is not None
    return substitute(objective, lambda variable: stand_ins[variable.name])


def quantities(expressions: Mapping[str, Expr], variables: int, config: Config) -> list[Quantity]:
    """The tracked quantities in order, and then the guards of their domains."""
    tolerance = config.tolerances().inequality
    found = [_quantity(name, expression, variables) for name, expression in expressions.items()]
    for name, expression in expressions.items():
        for node in postorder([expression]) if expression.args else ():
            if (guard := _guard(node)) is not None:
                operand, closed = guard
                fault = f"{node!r} is undefined"
                found.append(_quantity(name, operand, variables, fault, -tolerance * closed))
    return found


def _guard(node: Expr) -> tuple[Expr, bool] | None:
    """What must be positive for an operation to be defined, and whether it may also be zero."""
    if not node.args:
        return None
    x, y = node.args[0], node.args[-1]
    if node.op == "pow" and y.op == "constant" and y.value.denominator == 1:
        return (abs(x), False) if y.value < 0 else None
    if node.op == "pow":
        return x, y.op == "constant" and y.value > 0
    if node.op == "div":
        return None if y.op == "constant" and y.value else (abs(y), False)
    if (function := function_of(node.op)) is None:
        return None
    lower, upper = function.domain
    margins = [x - Fraction(lower) if lower else x] if lower > -math.inf else []
    margins += [Fraction(upper) - x] if upper < math.inf else []
    margins += [abs(function.poles(x))] if function.poles else []
    closed = function.closed and not function.poles
    return (reduce(minimum, margins), closed) if margins else None


def _quantity(name: str, root: Expr, variables: int, guard: str = "", floor: float = 0) -> Quantity:
    if isinstance(root, Variable):
        return Quantity(name, root.index, guard=guard, floor=floor)
    algebra = Algebra(Graph([(None, None)] * variables), presolve=False)
    [form] = translate(algebra, [root])
    tape = flatten(algebra, [algebra.graph.node_of(form)])
    linear = algebra.graph.is_affine(form) and not tape.nonlinear.any()
    formula = LinearFunction(form.terms, form.constant) if linear else None
    return Quantity(name, -1, tape, formula, guard, floor)
