"""The model: variables, an objective and constraints."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Iterator
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

import skewbox
from skewbox._base.errors import ModelError
from skewbox._model import logic
from skewbox._model.algebra import objects
from skewbox._model.conditions import Condition
from skewbox._model.constraint import Constraint, exact_bounds
from skewbox._model.expression import Expr, Variable, as_expr, flatten, postorder, unflatten
from skewbox._model.vector import Vector


class Model:
    """An optimisation problem or, without an objective, a system of constraints."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self.objective: Expr | None = None
        self.maximizing = False
        self.constraints: list[Constraint] = []
        self._names: set[str] = set()
        self._checked: set[Expr] = set()  # nodes known to use no other model's variables

    def variable(
        self,
        name: str,
        lower: object = None,
        upper: object = None,
        *,
        integer: bool = False,
        binary: bool = False,
        semicontinuous: bool = False,
    ) -> Variable:
        """Add a variable. A bound is a number, a constant such as `2 * skewbox.pi`, or None.

        An `integer` variable takes whole values only, and a `binary` one only 0 and 1. A
        `semicontinuous` one is zero or within its bounds, and with `integer` it is semi-integer.
        """
        return self._declare([(_valid_name(name), lower, upper, integer, binary, semicontinuous)])[
            0
        ]

    def vector(
        self,
        name: str,
        size: int | tuple[int, ...],
        lower: object = None,
        upper: object = None,
        *,
        integer: object = False,
        binary: object = False,
        semicontinuous: object = False,
    ) -> Vector:
        """Add the variables `name[0]`, `name[1]`, ...; `size` may be a shape.

        The other arguments are those of `variable`, and broadcast.
        """
        _valid_name(name)
        try:
            shape = tuple(map(operator.index, size if isinstance(size, tuple | list) else [size]))
        except TypeError:
            shape = ()
        if not shape or min(shape) < 0:
            raise ModelError(f"the size of {name} must be a whole number, not {size!r}")
        try:
            lows, highs = (np.broadcast_to(objects(end), shape).flat for end in (lower, upper))
        except ValueError:
            raise ModelError(f"the bounds of {name} do not fit its shape {shape}") from None
        flags = integer, binary, semicontinuous
        try:
            kinds = [np.broadcast_to(objects(flag), shape).flat for flag in flags]
        except ValueError:
            raise ModelError(
                f"semicontinuous, integer or binary does not fit the shape {shape} of {name}"
            ) from None
        names = (f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape))
        return Vector(self._declare(zip(names, lows, highs, *kinds))).reshape(shape)

    def minimize(self, objective: object) -> None:
        """Make `objective` the function to minimise, in place of any earlier objective."""
        self.objective, self.maximizing = self._objective(objective), False

    def maximize(self, objective: object) -> None:
        """Make `objective` the function to maximise, in place of any earlier objective."""
        self.objective, self.maximizing = self._objective(objective), True

    def subject_to(self, *constraints: Constraint | Iterable[Any], name: str | None = None) -> None:
        """Add constraints, or vectors, lists or generators of them: all, or on an error none.

        A `name` goes to one constraint as it is, and to any others as `name[0]`, `name[1]`, ...
        """
        added = list(_each_constraint(constraints))
        if name is not None:
            stem = _valid_name(name, "constraint")
            alone = len(constraints) == 1 and isinstance(constraints[0], Constraint)
            added = [
                Constraint(each.body, each.lower, each.upper, stem if alone else f"{stem}[{k}]")
                for k, each in enumerate(added)
            ]
        self._check_variables(constraint.body for constraint in added)
        self.constraints += added

    def indicator(self, flag: Variable, *constraints: Any, value: int = 1) -> None:
        """Add constraints that must hold only where a binary variable has this value."""
        self.subject_to(
            logic.indicator(flag, value, each) for each in _each_constraint(constraints)
        )

    def special_ordered_set(
        self, members: Iterable[Any], kind: int, name: str | None = None
    ) -> None:
        """Let at most one member be nonzero (`kind` 1), or at most two neighbours (`kind` 2)."""
        self.subject_to(logic.special_ordered_set([*map(as_expr, members)], kind, name))

    def solve(self, config: Any = None, **options: Any) -> skewbox.Result:
        """Solve the model; the arguments are those of `skewbox.solve`."""
        return skewbox.solve(self, config, **options)

    def _declare(self, declarations: Iterable[tuple[Any, ...]]) -> list[Variable]:
        added, gaps = [], []
        for index, (name, lower, upper, *kinds) in enumerate(declarations, len(self.variables)):
            if name in self._names:
                raise ModelError(f"the model already has a variable named {name}")
            integer, binary, semi = (_flag(kind, name) for kind in kinds)
            ends = exact_bounds(lower, upper, name)
            if binary:
                ends = _binary_bounds(*ends, name)
            hull = logic.with_zero(*ends, name) if semi else ends
            added.append(Variable(index, name, *hull, integer or binary))
            gaps += logic.semicontinuous(added[-1], *ends) if semi else []
        self.variables += added
        self.constraints += gaps
        self._names.update(variable.name for variable in added)
        return added

    def _objective(self, objective: object) -> Expr:
        if isinstance(objective, Vector | np.ndarray):
            if objective.size != 1:
                raise ModelError(
                    f"the objective must be one expression, not {objective.size}; sum them"
                )
            objective = objects(objective).item()
        if isinstance(objective, Constraint):
            raise ModelError("the objective must be an expression; a constraint goes to subject_to")
        expression = as_expr(objective)
        self._check_variables([expression])
        return expression

    def _check_variables(self, roots: Iterable[Expr]) -> None:
        for node in postorder(roots, self._checked):
            if isinstance(node, Variable) and not (
                node.index < len(self.variables) and self.variables[node.index] is node
            ):
                self._checked.clear()
                raise ModelError(f"the variable {node.name} belongs to another model")

    def __repr__(self) -> str:
        goal = "maximize" if self.maximizing else "minimize"
        objective = "no objective" if self.objective is None else f"{goal} {self.objective!r}"
        sizes = f"variables: {len(self.variables)}, constraints: {len(self.constraints)}"
        return f"<Model: {objective}; {sizes}>"

    def __copy__(self) -> Model:
        """A model with the same variables, which can then be changed by itself."""
        twin = Model()
        twin.variables, twin._names = self.variables.copy(), self._names.copy()
        twin.objective, twin.maximizing = self.objective, self.maximizing
        twin.constraints = self.constraints.copy()
        return twin

    def __getstate__(self) -> tuple[Any, ...]:
        """All expressions as one flat graph, so that what they share stays shared."""
        roots = [constraint.body for constraint in self.constraints]
        limits = [(each.lower, each.upper, each.name) for each in self.constraints]
        if self.objective is not None:
            roots.append(self.objective)
        return self.variables, flatten(roots), limits, self.maximizing

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.variables, graph, limits, self.maximizing = state
        roots = unflatten(graph)
        self.constraints = [Constraint(body, *rest) for body, rest in zip(roots, limits)]
        self.objective = roots[-1] if len(roots) > len(limits) else None
        self._names = {variable.name for variable in self.variables}
        self._checked = set()


def _valid_name(name: object, kind: str = "variable") -> str:
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"a {kind}'s name must be some text, not {name!r}")
    return name


def _flag(value: Any, name: str) -> bool:
    if value is False or (isinstance(value, Real | np.bool_) and value in (0, 1)):
        return bool(value)
    raise ModelError(
        f"semicontinuous, integer and binary must be True or False for {name}, not {value!r}"
    )


def _binary_bounds(lower: Any, upper: Any, name: str) -> tuple[Fraction, Fraction]:
    lower, upper = Fraction(0) if lower is None else lower, Fraction(1) if upper is None else upper
    if isinstance(lower, Expr) or isinstance(upper, Expr) or not 0 <= lower <= upper <= 1:
        raise ModelError(f"the bounds of the binary variable {name} must be numbers from 0 to 1")
    return lower, upper


def _each_constraint(items: Iterable[Any]) -> Iterator[Constraint]:
    for item in items:
        if isinstance(item, Constraint):
            yield item
        elif isinstance(item, Condition):
            item.refusal()
        elif isinstance(item, Iterable) and not isinstance(item, str | bytes):
            yield from _each_constraint(item)
        elif isinstance(item, bool | np.bool_):
            raise ModelError(
                f"a constraint came out as {item}: neither of its sides has a variable"
            )
        else:
            raise ModelError(f"{item!r} is not a constraint; write one with <=, >= or ==")
