"""Exact evaluation of a tape on an affine subspace."""

from __future__ import annotations

from collections.abc import Hashable
from fractions import Fraction

from flint import fmpq

from skewbox._numerics.rationals import ONE, ZERO, rational
from skewbox._problem.tape import Op, Tape
from skewbox._proof.forms import CONSTANT, Form, Subspace, combine, constant, value_of

MOST_TERMS = 400  # of a product that is multiplied out
MAX_BITS = 20_000  # a value that would be longer is left to interval arithmetic


class SymbolicTape:
    """Writes each node as a linear form in the free variables and in nonlinear nodes.

    The form equals the node at every point of the subspace where the whole tape is defined. Nodes
    that apply one operation to equal forms share a key, so repeated equations can be recognised.
    While `expanding`, short products are multiplied out, and a key past the nodes is a monomial.
    """

    def __init__(self, tape: Tape) -> None:
        self.variables, self.expanding = tape.variables, False
        self.op = [Op(op) for op in tape.op.tolist()]
        self.first: list[int] = tape.first.tolist()
        self.second: list[int] = tape.second.tolist()
        self.constant = [rational(value) for value in tape.exact_constant]
        pairs = list(zip(map(rational, tape.exact_coefficient), tape.terms.tolist()))
        start = tape.start.tolist()
        self.terms = [pairs[begin:end] for begin, end in zip(start, start[1:])]  # noqa: RUF007

    def forms(self, subspace: Subspace) -> list[Form]:
        """The form of each node."""
        forms = [subspace.solved.get(j, {j: ONE}) for j in range(self.variables)]
        seen: dict[Hashable, int] = {}
        monomials = _Monomials(len(self.op))
        for node in range(self.variables, len(self.op)):
            op, number = self.op[node], self.constant[node]
            if op == Op.LINEAR:
                terms = [(factor, forms[term]) for factor, term in self.terms[node]]
                forms.append(combine([(ONE, constant(number)), *terms]))
                continue
            x, y = (forms[k] if k >= 0 else {} for k in (self.first[node], self.second[node]))
            form = _apply(op, x, y, number)
            if (
                form is None
                and self.expanding
                and (op == Op.MUL or (op == Op.POWI and number == 2))
            ):
                form = monomials.product(x, y if op == Op.MUL else x)
            if form is None or any(value.height_bits() > MAX_BITS for value in form.values()):
                operands = (_frozen(x), _frozen(y))
                key = (op, number.str(), frozenset(operands) if op == Op.MUL else operands)
                form = {seen.setdefault(key, node): ONE}
            forms.append(form)
        return forms


class _Monomials:
    """Gives each product of keys a key of its own."""

    def __init__(self, first_key: int) -> None:
        self._first_key = first_key
        self._keys: dict[tuple[int, ...], int] = {}
        self._factors: dict[int, tuple[int, ...]] = {}

    def product(self, x: Form, y: Form) -> Form | None:
        if len(x) * len(y) > MOST_TERMS:
            return None
        return combine(
            (p * q, {self._times(a, b): ONE}) for a, p in x.items() for b, q in y.items()
        )

    def _times(self, a: int, b: int) -> int:
        if CONSTANT in (a, b):
            return max(a, b)
        factors = tuple(sorted(self._factors.get(a, (a,)) + self._factors.get(b, (b,))))
        key = self._keys.setdefault(factors, self._first_key + len(self._keys))
        self._factors[key] = factors
        return key


def _frozen(form: Form) -> Hashable:
    return frozenset((key, value.p, value.q) for key, value in form.items())


def _apply(op: Op, x: Form, y: Form, exponent: fmpq) -> Form | None:
    """The result of an operation, if it is linear in the forms of its operands."""
    a, b = value_of(x), value_of(y)
    if op == Op.SAME:
        return x
    if op == Op.MUL and a is not None:
        return combine([(a, y)])
    if op == Op.MUL and b is not None:
        return combine([(b, x)])
    if op == Op.DIV and b is None and not x:
        return {}
    if op == Op.DIV and b:
        return combine([(1 / b, x)])
    value = None if a is None or b is None else _evaluate(op, a, b, exponent)
    return None if value is None else constant(value)


def _evaluate(op: Op, x: fmpq, y: fmpq, exponent: fmpq) -> fmpq | None:
    """The result of an operation on rationals, if it is defined and known to be rational."""
    match op:
        case Op.MIN:
            return min(x, y)
        case Op.MAX:
            return max(x, y)
        case Op.ABS:
            return abs(x)
        case Op.SQRT:
            return _power(x, fmpq(1, 2))
        case Op.POWI | Op.POWR:
            return _power(x, exponent)
        case Op.POWER:
            return _power(x, y) if x >= 0 else None
    exact = op.function and op.function.exact
    return rational(Fraction(exact[1])) if exact and x == rational(Fraction(exact[0])) else None


def _power(base: fmpq, exponent: fmpq) -> fmpq | None:
    if not base:
        return ZERO if exponent > 0 else None
    if base == 1:
        return ONE
    if base.height_bits() * max(abs(exponent.p), exponent.q) > MAX_BITS:
        return None
    degree = int(exponent.q)
    if degree > 1:
        if base < 0:
            return None
        root = fmpq(base.p.root(degree), base.q.root(degree))
        if root**degree != base:
            return None
        base = root
    return base ** int(exponent.p)
