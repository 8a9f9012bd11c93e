"""The expressions of an AMPL .nl file, which are written operator first."""

from __future__ import annotations

from collections.abc import Callable, Container, Mapping
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

from skewbox._base.errors import ModelError
from skewbox._formats import limits
from skewbox._formats.nl_streams import Stream
from skewbox._model.expression import Expr, apply, as_expr, total


class Operator(NamedTuple):
    build: Callable[..., Expr]
    arity: int


# An operator, a constant or the number of a variable.
Token = Operator | Fraction | int

_UNARY = {
    **{15: "abs", 16: "neg", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin"},
    **{43: "log", 44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh"},
    **{51: "asin", 52: "acosh", 53: "acos"},
}
_BINARY = {0: "add", 1: "sub", 2: "mul", 3: "div", 5: "pow", 76: "pow", 78: "pow"}
_FIXED_ARITY = {
    **{code: Operator(partial(apply, op), 1) for code, op in _UNARY.items()},
    **{code: Operator(partial(apply, op), 2) for code, op in _BINARY.items()},
    6: Operator(lambda x, y: apply("max", x - y, 0), 2),  # x less y
    42: Operator(lambda x: apply("log", x) / apply("log", 10), 1),
    77: Operator(lambda x: x**2, 1),
}
_LISTS: dict[int, Callable[..., Expr]] = {
    11: lambda *args: reduce(partial(apply, "min"), args),
    12: lambda *args: reduce(partial(apply, "max"), args),
    54: lambda *args: total(args),
}
_PIECEWISE_LINEAR = 64
_REFUSED = {
    **{4: "mod", 13: "floor", 14: "ceil", 35: "if-then-else", 48: "atan2", 55: "div"},
    **{56: "precision", 57: "round", 58: "trunc", 59: "count", 60: "numberof", 61: "numberof"},
    **dict.fromkeys([22, 23, 24, 28, 29, 30], "a comparison"),
    **dict.fromkeys([20, 21, 34, 62, 63, *range(65, 76)], "a logical operator"),
}


class ExpressionReader:
    """Reads expressions as lists of tokens; `build` needs the variables, which come later."""

    def __init__(self, stream: Stream, variables: int, defined: Container[int]) -> None:
        self._stream = stream
        self._variables = variables
        self._defined = defined
        self._steps = 0

    def expression(self) -> list[Token]:
        tokens: list[Token] = []
        missing = 1
        while missing:
            token = self._token()
            tokens.append(token)
            missing += token.arity - 1 if isinstance(token, Operator) else -1
        return tokens

    def linear_terms(self, count: int) -> list[tuple[int, Fraction]]:
        terms = []
        for _ in range(count):
            self._step()
            self._stream.record()
            terms.append((self._reference(), self._stream.real()))
        return terms

    def _step(self) -> None:
        self._steps += 1
        limits.check(self._steps, limits.MAX_STEPS, "operations")

    def _reference(self) -> int:
        index = self._stream.integer()
        if not (0 <= index < self._variables or index in self._defined):
            raise ModelError(f"v{index} is neither a variable nor defined before this use")
        return index

    def _token(self) -> Token:
        self._step()
        key = self._stream.key()
        if key == "o":
            return self._operator(self._stream.integer())
        if key == "v":
            return self._reference()
        if key == "n":
            return self._stream.real()
        if key in "sl":
            return Fraction(self._stream.integer(short=key == "s"))
        raise ModelError(f"expected a number (n), a variable (v) or an operator (o), not {key!r}")

    def _operator(self, code: int) -> Operator:
        if code in _FIXED_ARITY:
            return _FIXED_ARITY[code]
        if code in _REFUSED:
            raise ModelError(
                f"{_REFUSED[code]} (o{code}) is not supported, since it can jump; "
                "write the model with continuous functions, such as abs, min and max"
            )
        if code not in _LISTS and code != _PIECEWISE_LINEAR:
            raise ModelError(f"the operator o{code} is unknown")
        self._stream.record()
        count = self._stream.count()
        if count == 0:
            raise ModelError(f"the operator o{code} needs at least one operand")
        if code == _PIECEWISE_LINEAR:
            return Operator(_piecewise_linear, 2 * count)
        return Operator(_LISTS[code], count)


def _piecewise_linear(*args: Expr) -> Expr:
    """Slopes alternate with breakpoints, and the argument comes last. The value at 0 is 0."""
    *numbers, x = args
    slopes, breakpoints = numbers[::2], numbers[1::2]
    if any(number.op != "constant" for number in numbers):
        raise ModelError("the slopes and breakpoints of a piecewise-linear term must be numbers")
    if any(left.value > right.value for left, right in pairwise(breakpoints)):
        raise ModelError("the breakpoints of a piecewise-linear term must not decrease")
    hinges = [
        (right - left) * (apply("max", x, point) - max(point.value, 0))
        for left, right, point in zip(slopes, slopes[1:], breakpoints)
    ]
    return total([slopes[0] * x, *hinges])


def build(tokens: list[Token], references: Mapping[int, Expr]) -> Expr:
    """The expression that `tokens` spell. Read backwards, operands come before their operator."""
    stack: list[Expr] = []
    for token in reversed(tokens):
        if isinstance(token, Operator):
            stack.append(token.build(*[stack.pop() for _ in range(token.arity)]))
        else:
            stack.append(references[token] if isinstance(token, int) else as_expr(token))
    return stack.pop()
