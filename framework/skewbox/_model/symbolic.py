"""Exact manipulation of small expressions: substitution, derivatives and a test for zero."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

from skewbox._base.errors import ModelError
from skewbox._model.expression import Expr, Variable, apply, as_expr, postorder, total
from skewbox._model.functions import function_of, log

MOST_ATOMS = 40
MOST_TERMS = 2000  # of a polynomial
HIGHEST_POWER = 24
ZERO, ONE = as_expr(0), as_expr(1)


def remake(node: Expr, args: Sequence[Expr]) -> Expr:
    """The node's operation on other arguments; the node itself if they are its own."""
    if all(new is old for new, old in zip(args, node.args)):
        return node
    try:
        return apply(node.op, *args)
    except ModelError:  # a constant is divided by zero, and so the result is undefined
        return Expr(node.op, tuple(args))


def rewrite(root: Expr, change: Callable[[Expr, list[Expr]], Expr]) -> Expr:
    """From the leaves up, each node becomes `change(node, its new arguments)`."""
    new: dict[Expr, Expr] = {}
    for node in postorder([root]):
        new[node] = change(node, [new[arg] for arg in node.args])
    return new[root]


def replace(root: Expr, old: Expr, new: Expr) -> Expr:
    """With another node in place of one. What does not depend on that stays the same object."""
    return rewrite(root, lambda node, args: new if node is old else remake(node, args))


def users(root: Expr, used: Expr) -> list[Expr]:
    """In order, the nodes under a root that depend on another, which is not listed."""
    found = {used: None}
    for node in postorder([root]):
        if any(arg in found for arg in node.args):
            found[node] = None
    return list(found)[1:]


def whole_exponent(node: Expr) -> int | None:
    """The exponent of a power, if it is a whole number."""
    value = node.args[1].value if node.op == "pow" else None
    return None if value is None or value.denominator != 1 else int(value)


class Shared:
    """Makes equal expressions one object."""

    def __init__(self) -> None:
        self._known: dict[object, Expr] = {}
        self._copies: dict[Expr, Expr] = {}
        self._seen: set[Expr] = set()

    def __call__(self, root: Expr) -> Expr:
        for node in postorder([root], self._seen):
            args = [self._copies[arg] for arg in node.args]
            leaf = id(node) if isinstance(node, Variable) else node.value
            key = node.op, id(function_of(node.op)), leaf, *map(id, args)
            if key not in self._known:
                same = all(new is old for new, old in zip(args, node.args))
                self._known[key] = node if same else Expr(node.op, tuple(args))
            self._copies[node] = self._known[key]
        return self._copies[root]


def linear_terms(root: Expr) -> tuple[dict[Expr, Fraction], Fraction]:
    """An expression as multiples of nodes that are no sums, and a constant."""
    terms: dict[Expr, Fraction] = {}
    constant, pending = Fraction(0), [(root, Fraction(1))]
    for visits, (node, scale) in enumerate(pending):
        first, last = (node.args[0], node.args[-1]) if node.args else (node, node)
        if node.op == "constant":
            constant += scale * node.value
        elif visits < MOST_TERMS and node.op in ("add", "sub", "neg"):
            signs = {"add": [1] * len(node.args), "sub": [1, -1], "neg": [-1]}[node.op]
            pending += [(arg, scale * sign) for arg, sign in zip(node.args, signs)]
        elif node.op == "mul" and first.value:
            pending.append((last, scale * first.value))
        elif node.op in ("mul", "div") and last.value:
            pending.append((first, scale * last.value ** (1 if node.op == "mul" else -1)))
        else:
            terms[node] = terms.get(node, 0) + scale
    return terms, constant


def solved(root: Expr) -> tuple[Expr, Fraction, Expr] | None:
    """A node v, a number c and an expression z without v, such that the root is c (v - z)."""
    terms, constant = linear_terms(root)
    for pivot in sorted(terms, key=lambda node: not isinstance(node, Variable)):
        others = [node for node in terms if node is not pivot]
        if terms[pivot] and pivot not in set(postorder(others)) and has_variables(pivot):
            scale = -1 / terms[pivot]
            rest = [node * (scale * terms[node]) for node in others]
            return pivot, terms[pivot], total([*rest, scale * constant])
    return None


def has_variables(root: Expr) -> bool:
    return any(isinstance(node, Variable) for node in postorder([root]))


def product(factors: Iterable[Expr]) -> Expr:
    """A product without its factors 1. A factor 0 makes it 0, whatever the others' domains."""
    result = ONE
    for factor in factors:
        if factor.value == 0:
            return ZERO
        if factor.value != 1:
            result = factor if result is ONE else result * factor
    return result


def derivative(root: Expr, by: Expr) -> Expr:
    """The derivative by a node, wherever all that depends on that node is smooth."""
    slopes = {by: ONE}
    for node in users(root, by):
        terms = [
            product([_partial(node, place), slopes[arg]])
            for place, arg in enumerate(node.args)
            if arg in slopes
        ]
        slopes[node] = total([term for term in terms if term.value != 0] or [ZERO])
    return slopes.get(root, ZERO)


def _partial(node: Expr, place: int) -> Expr:
    x, y = node.args[0], node.args[-1]
    match node.op:
        case "add" | "sub":
            return -ONE if place and node.op == "sub" else ONE
        case "neg":
            return -ONE
        case "mul":
            return x if place else y
        case "div":
            return -node / y if place else 1 / y
        case "pow" if place:
            return node * log(x)
        case "pow":
            return ZERO if y.value == 0 else y * (x if y.value == 2 else x ** (y - 1))
        case "min" | "max":
            sign = (x - y) / abs(x - y)
            return (1 + sign) / 2 if (node.op == "max") != place else (1 - sign) / 2
    function = function_of(node.op)
    if function is None:
        raise ModelError(f"the operation {node.op} has no derivative")
    return as_expr(function.derivative(x, node))


class Identities:
    """Writes expressions as quotients of polynomials in their atoms, the nodes that are no simpler.

    Atoms are equal if their functions and their arguments' quotients are. So what is found to be
    a number has that value wherever the expression is defined. Other identities are missed.
    """

    def __init__(self) -> None:
        from flint import fmpq_mpoly_ctx

        self._ring = fmpq_mpoly_ctx.get(("a", MOST_ATOMS), "deglex")
        self._atoms: dict[object, Any] = {}
        self._known: dict[Expr, tuple[Any, Any] | None] = {}
        self._seen: set[Expr] = set()

    def value(self, root: Expr) -> Fraction | None:
        """The number that an expression is, if it is found to be one."""
        for node in postorder([root], self._seen):
            args = [self._known[arg] for arg in node.args]
            self._known[node] = None if None in args else _reduced(self._expand(node, args))
        return _number(self._known[root])

    def _expand(self, node: Expr, args: list[Any]) -> tuple[Any, Any] | None:
        if node.op == "constant":
            return self._constant(node.value)
        if not args:
            return self._atom(id(node) if isinstance(node, Variable) else node.op)
        (a, b), (c, d) = args[0], args[-1]
        numbers = [_number(arg) for arg in args]
        match node.op:
            case "add":
                for c, d in args[1:]:
                    a, b = (a + c, b) if b == d else (a * d + c * b, b * d)
                    if len(a) + len(b) > MOST_TERMS:
                        return None
                return a, b
            case "sub":
                return a * d - c * b, b * d
            case "neg":
                return -a, b
            case "mul":
                return a * c, b * d
            case "div":
                return a * d, b * c
            case "pow" if (k := numbers[1]) is not None and k.denominator == 1:
                if (
                    abs(k) > HIGHEST_POWER
                    or (len(a) + len(b) - 1) ** min(abs(int(k)), 4) > MOST_TERMS
                ):
                    return None
                return (a ** int(k), b ** int(k)) if k >= 0 else (b ** int(-k), a ** int(-k))
            case "pow" if numbers[0] in (0, 1):
                return args[0]
            case "min" | "max" if (gap := _number(_reduced((a * d - c * b, b * d)))) is not None:
                return args[(gap > 0) != (node.op == "max")]
        function = function_of(node.op)
        if function and function.exact and numbers[0] == function.exact[0]:
            return self._constant(Fraction(function.exact[1]))
        return self._atom((node.op, id(function), *(str(part) for arg in args for part in arg)))

    def _constant(self, value: Fraction) -> tuple[Any, Any]:
        return self._ring.constant(value.numerator), self._ring.constant(value.denominator)

    def _atom(self, key: object) -> tuple[Any, Any] | None:
        if key not in self._atoms:
            if len(self._atoms) == MOST_ATOMS:
                return None
            self._atoms[key] = self._ring.gen(len(self._atoms))
        return self._atoms[key], self._ring.constant(1)


def _reduced(quotient: tuple[Any, Any] | None) -> tuple[Any, Any] | None:
    """In lowest terms, with a monic denominator; None if it is too long, or divides by zero."""
    if quotient is None or quotient[1].is_zero() or sum(map(len, quotient)) > MOST_TERMS:
        return None
    a, b = quotient
    if b.is_one():
        return quotient
    common = a.gcd(b) * b.leading_coefficient()
    return a / common, b / common


def _number(quotient: tuple[Any, Any] | None) -> Fraction | None:
    if quotient is None or not (quotient[0].is_constant() and quotient[1].is_one()):
        return None
    return sum((Fraction(int(c.p), int(c.q)) for c in quotient[0].coeffs()), Fraction(0))
