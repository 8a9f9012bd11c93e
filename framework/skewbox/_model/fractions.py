"""Numbers such as 0.3333333333333333, which were simple fractions until a program rounded them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from decimal import Context, Inexact
from fractions import Fraction

import numpy as np

from skewbox._base.deadline import check_time
from skewbox._base.words import option
from skewbox._model.constraint import Bound, Constraint, exact_bounds
from skewbox._model.expression import Expr, Variable, postorder
from skewbox._model.model import Model
from skewbox._model.numbers import bits, decimal, show

# A fraction p/q is simple if p*q is small. About one random double in 10^8 is nearest to such a
# fraction. A number printed to only 15 or 16 digits is less evidence, and needs a simpler one.
_SIMPLE = 10**8
_VERY_SIMPLE = 10**6
_PRINTED_DIGITS = 15
_LEAST_DIGITS = 12  # a rounded number may end in zeros
_DECIMALS = Context(prec=25, traps=[Inexact])  # anything longer was written on purpose
_EXAMPLES = 3


def rounded_fractions(model: Model) -> dict[Fraction, Fraction]:
    """Each long decimal of the model that is a rounded simple fraction, and that fraction."""
    distinct = {}
    for number in _numbers(model):
        if abs(number.numerator) > _VERY_SIMPLE and bits(number) < 1000:
            check_time()
            distinct[number.as_integer_ratio()] = number
    numbers = list(distinct.values())
    sizes = np.array([abs(p) / q for p, q in distinct], dtype=float)
    found: dict[int, Fraction] = {}
    # A power of ten, as in 1e-9/3, is a choice of units and leaves a fraction simple.
    for shifts in (np.zeros_like(sizes), np.floor(np.log10(sizes))):
        for k, p, q in _close_fractions(sizes / 10.0**shifts):
            if k not in found:
                shift, top = int(shifts[k]), p if numbers[k] > 0 else -p
                fraction = Fraction(top * 10 ** max(shift, 0), q * 10 ** max(-shift, 0))
                if _is_rounded(numbers[k], fraction, p * q):
                    found[k] = fraction
    return {numbers[k]: found[k] for k in sorted(found)}


def with_fractions(model: Model) -> Model:
    """A copy with fractions for the rounded numbers. It shares all that does not change."""
    fractions = rounded_fractions(model)
    changed: dict[Expr, Expr] = {}

    def bound(end: Bound) -> Bound:
        if end is None:
            return None
        return changed.get(end, end) if isinstance(end, Expr) else fractions.get(end, end)

    for node in postorder(_expressions(model)) if fractions else ():
        if isinstance(node, Variable):
            lower, upper = bound(node.lower), bound(node.upper)
            if lower is not node.lower or upper is not node.upper:
                ends = exact_bounds(lower, upper, node.name)
                changed[node] = Variable(node.index, node.name, *ends, node.integer)
        elif node.op == "constant":
            if node.value in fractions:
                changed[node] = Expr("constant", (), fractions[node.value])
        elif any(arg in changed for arg in node.args):
            changed[node] = Expr(node.op, tuple(changed.get(arg, arg) for arg in node.args))

    twin = model.__copy__()
    twin.variables = [changed.get(each, each) for each in model.variables]  # type: ignore[misc]
    if model.objective is not None:
        twin.objective = changed.get(model.objective, model.objective)
    twin.constraints = [
        Constraint(changed.get(c.body, c.body), bound(c.lower), bound(c.upper), c.name)
        for c in model.constraints
    ]
    return twin


def describe_rounded(fractions: Mapping[Fraction, Fraction]) -> str:
    """What to tell the user about a result of `rounded_fractions` that is not empty."""
    pairs = list({abs(typed): abs(meant) for typed, meant in fractions.items()}.items())
    listed = ", ".join(f"{show(typed)} for {meant}" for typed, meant in pairs[:_EXAMPLES])
    if len(pairs) > _EXAMPLES:
        listed += f" and {len(pairs) - _EXAMPLES:,} more"
    what = "a rounded fraction" if len(pairs) == 1 else "rounded fractions"
    return (
        f"the model seems to hold {what} ({listed}), and every number is taken exactly as "
        f"written; {option('fractions', 'True')} reads such numbers as fractions"
    )


def _expressions(model: Model) -> Iterator[Expr]:
    """The roots of the model's graph, with each variable after its bounds."""
    for variable in model.variables:
        yield from (end for end in (variable.lower, variable.upper) if isinstance(end, Expr))
        yield variable
    if model.objective is not None:
        yield model.objective
    yield from (constraint.body for constraint in model.constraints)


def _numbers(model: Model) -> Iterator[Fraction]:
    seen: set[Expr] = set()
    for root in _expressions(model):
        for part in root.args if root.op == "add" else (root,):
            if part.op == "mul" and part.args[0].op == "constant" and part.args[1].op == "variable":
                yield part.args[0].value  # type: ignore[misc]  # most of a large linear program
            elif part.op != "variable":
                yield from (n.value for n in postorder([part], seen) if n.value is not None)
    bounded: list[Variable | Constraint] = [*model.variables, *model.constraints]
    for each in bounded:
        yield from (end for end in (each.lower, each.upper) if type(end) is Fraction)


def _close_fractions(sizes: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Each position k with a simple p/q that agrees to 14 digits, by continued fractions."""
    places, rest = np.arange(len(sizes)), sizes
    earlier, latest = (np.outer(start, np.ones(len(sizes))) for start in ([0, 1], [1, 0]))
    while len(places):
        with np.errstate(all="ignore"):
            whole = np.floor(rest)
            earlier, latest, rest = latest, whole * latest + earlier, 1 / (rest - whole)
            p, q = latest
            simple = np.maximum(p, 1) * q <= _SIMPLE
            close = simple & (np.abs(p / q / sizes[places] - 1) < 1e-14)
        yield from zip(*(part[close].astype(int).tolist() for part in (places, p, q)))
        going = simple & ~close
        places, rest = places[going], rest[going]
        earlier, latest = earlier[:, going], latest[:, going]


def _is_rounded(number: Fraction, fraction: Fraction, complexity: int) -> bool:
    """Whether `number` is a long decimal that stands for the double nearest to `fraction`."""
    digits = _digits(number)
    whole = number.denominator == 1 and abs(number) <= 2**53
    if whole or number == fraction or not _LEAST_DIGITS <= digits < math.inf:
        return False
    nearest = float(fraction)
    same_double = float(number) == nearest
    if same_double and _digits(fraction) > _PRINTED_DIGITS:
        return True
    # 0.10000000000000001 is how 1/10 is printed, but 1.00000000000000001 is meant as it stands.
    printed = decimal(f"{nearest:.{max(int(digits), _PRINTED_DIGITS) - 1}e}")
    return number == printed and (same_double or complexity <= _VERY_SIMPLE)


def _digits(number: Fraction) -> float:
    """The significant digits of a decimal; infinity if there are very many."""
    try:
        quotient = _DECIMALS.divide(number.numerator, number.denominator)
    except Inexact:
        return math.inf
    return len(quotient.normalize(_DECIMALS).as_tuple().digits)
