"""A linear relaxation in the values of the nodes and in the logarithms of their sizes.

Intervals make inf - inf and 0 * inf far out and at a pole. But products, quotients and powers are
linear in the logarithms, `exp` and `ln` exchange a value and a logarithm, and a sum is its leading
term times a bounded factor, or else its largest positive and negative terms balance.

Sound, although a node may be zero and then has no logarithm. Fix a solution. Give each unknown its
true value there, but give -M to the logarithm of anything that is zero. By induction over the tape,
as M tends to infinity:

1. the `size` of a nonzero quantity holds its true logarithm, and that of a zero one tends to -inf;
2. each claim holds from some M on.

There are finitely many claims, so one M satisfies them all, and a contradiction among them refutes
the solution. The steps of the induction in which a quantity may be zero are these.

- A product is zero just if a factor with a positive exponent is, and then its size follows that
  factor's down. Divisors and the operands of `ln` are not zero at a solution.
- A range that holds zero has -inf as the lower end of its logarithm, so it bounds only from above.
- If term / lead is bounded by their sizes, a zero lead takes the term's size down with it. So a sum
  that is its lead times a factor, bounded and apart from zero, is zero just if its lead is.
- `a <= b` between sizes holds for large M if a alone is of a zero, but need not if b is. So it is
  claimed only where b is of a quantity that is not zero, as is each side of an equation.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from math import inf
from typing import NamedTuple

from skewbox.plugin import Node, Op
from skewbox_strategies.rules.asymptotics.curves import derivative
from skewbox_strategies.rules.asymptotics.forms import Claims, Form
from skewbox_strategies.rules.asymptotics.operations import factors_of, nonzero_nodes
from skewbox_strategies.rules.asymptotics.span import ONE, Rational, Span

LEADERS = 3  # terms of a sum that are tried as its leading one
MOST_CASES = 8


class Quantity(NamedTuple):
    """What is known of a node, or of a term of a sum, at the solutions."""

    range: Span
    nonzero: bool
    size: Form  # the logarithm of its absolute value; see above for zero
    value: Form

    def times(self, factor: Rational) -> Quantity:
        scale = ONE if factor == 1 else Span.of(factor)
        size = self.size.shifted(abs(scale).log())
        return Quantity(self.range * scale, self.nonzero, size, Form({}).plus(self.value, factor))


def narrowed(nodes: Sequence[Node], ranges: Sequence[Span]) -> list[Span] | None:
    """Narrower ranges of the nodes at the solutions, or None if there is no solution."""
    relaxation, known = _Relaxation(nodes), list[Quantity]()
    for node, span, nonzero in zip(nodes, ranges, nonzero_nodes(nodes, ranges)):
        known.append(quantity := relaxation.add(node, known, span, nonzero))
        if quantity.range.empty or (quantity.nonzero and quantity.range.zero):
            return None
    return None if relaxation.claims.contradictory() else [q.range for q in known]


class _Relaxation:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes, self.claims = nodes, Claims()

    def add(self, node: Node, known: Sequence[Quantity], span: Span, nonzero: bool) -> Quantity:
        if small := self._vanishing(node, known):
            x, slope = small
            value = known[node.first].size if node.op == Op.LOG else None
            if node.op == Op.LINEAR:
                value = known[node.terms[0][0]].times(node.terms[0][1]).value
                value = value.shifted(Span.of(node.constant))
            size = x.size.shifted(abs(slope).log())
            return self._quantity(span & x.range * slope, nonzero or x.nonzero, size, value)
        if node.op == Op.LINEAR:
            return self._sum(node, known, span, nonzero)
        if node.op == Op.LOG:
            return self._quantity(span, nonzero, value=known[node.first].size)
        if node.op == Op.EXP:
            return self._quantity(span, nonzero, size=known[node.first].value)
        if node.op == Op.XLOGX:
            x = known[node.first]
            logarithm = self._quantity(x.range.log(), False, value=x.size)
            return self._quantity(span, nonzero or logarithm.nonzero, x.size.plus(logarithm.size))
        if node.op == Op.SAME:
            x, y = known[node.first], known[node.second]
            if nonzero := nonzero or x.nonzero or y.nonzero:
                self.claims.confine(x.size.plus(y.size, -1), Span(0.0, 0.0))
            self.claims.confine(x.value.plus(y.value, -1), Span(0.0, 0.0))
            return x._replace(range=span & x.range & y.range, nonzero=nonzero)
        if not (factors := factors_of(node)):
            return self._quantity(span, nonzero, shared=node.op == Op.VARIABLE)
        size = Form({})
        for operand, exponent in factors:
            size = size.plus(known[operand].size, exponent)
        if node.op in (Op.MUL, Op.DIV):
            span &= _signed(Span(0.0, inf), known[node.first].range, known[node.second].range)
        return self._quantity(span, nonzero or all(known[k].nonzero for k, _ in factors), size)

    def _vanishing(self, node: Node, known: Sequence[Quantity]) -> tuple[Quantity, Span] | None:
        """A small operand u and a slope, if the node is their product by the mean-value theorem.

        Such are f(u) with f(0) = 0, c exp u - c and ln(1 + c u). The slope is finite and not zero.
        """
        slope: Callable[[Span], Span]
        if node.op.function and node.op.function.exact == (0, 0):
            operand, slope = node.first, partial(derivative, node.op)
        elif node.op == Op.LINEAR and len(node.terms) == 1 and node.terms[0][1] == -node.constant:
            if (inner := self.nodes[node.terms[0][0]]).op != Op.EXP:
                return None
            operand, slope = inner.first, lambda x: x.exp() * Span.of(-node.constant)
        elif node.op == Op.LOG and (inner := self.nodes[node.first]).op == Op.LINEAR:
            if len(inner.terms) != 1 or inner.constant != 1:
                return None
            operand, scale = inner.terms[0][0], Span.of(inner.terms[0][1])
            slope = lambda x: scale / (ONE + scale * x)  # noqa: E731
        else:
            return None
        if (u := known[operand]).range.apart or abs(u.range).upper > 1:
            return None
        found = slope(u.range)
        return (u, found) if found.apart and found.finite else None

    def _quantity(
        self,
        span: Span,
        nonzero: bool,
        size: Form | None = None,
        value: Form | None = None,
        shared: bool = False,
    ) -> Quantity:
        """Tie a node's forms to its range. A form that is not given is a new unknown."""
        claims = self.claims
        if value is not None:
            span &= claims.range(value)
        if size is not None and not span.empty:
            span = _with_size(span, claims.range(size).exp())
        if span.empty:
            return Quantity(span, nonzero, Form({}), Form({}))
        tangent = bool(span.sign) and (
            not span.finite or (size is not None and len(size.terms) > 1)
        )
        size = self._form(size, abs(span).log(), shared)
        value = self._form(value, span, shared or tangent)
        if tangent:  # |v| >= w (1 + ln |v| - ln w), for any w > 0
            w = Fraction(_touching_point(abs(span)))
            line = Form({}).plus(size.shifted(ONE - Span.of(w).log()), w)
            claims.order(line, Form({}).plus(value, span.sign))
        return Quantity(span, nonzero or span.apart, size, value)

    def _form(self, form: Form | None, within: Span, shared: bool) -> Form:
        if form is not None:
            self.claims.confine(form, within)
            return form
        return self.claims.unknown(within) if shared or not within.finite else Form({}, within)

    def _sum(self, node: Node, known: Sequence[Quantity], span: Span, nonzero: bool) -> Quantity:
        terms = [known[k].times(c) for k, c in node.terms if not known[k].range.zero]
        if node.constant:
            terms.append(Quantity(ONE, True, Form({}), Form({}, ONE)).times(node.constant))
        value = Form({})
        for term in terms:
            value = value.plus(term.value)
        if len(terms) == 1:
            [term] = terms
            return self._quantity(span & term.range, nonzero or term.nonzero, term.size, value)
        if span.apart and all(term.range.finite for term in terms):
            return self._quantity(span, True, value=value)

        led = []
        for lead in sorted(terms, key=_size_range, reverse=True)[:LEADERS]:
            factor = sum((self._ratio(term, lead) for term in terms if term is not lead), ONE)
            if factor.apart:
                span &= lead.range * factor
                nonzero |= lead.nonzero
                led.append(lead.size.shifted(abs(factor).log()))
        size = min(led, key=lambda form: form.offset.upper - form.offset.lower, default=None)
        if size is not None and not size.offset.finite:
            size = None
        total = self._quantity(span, nonzero, size, value)
        if total.range.empty:
            return total
        for other in led if nonzero else ():
            if other is not size:
                self.claims.order(other, total.size)
        if size is None:
            for sign in (1, -1):
                self._balance([*terms, total.times(-1)], sign)
        return total

    def _ratio(self, term: Quantity, lead: Quantity) -> Span:
        """Holds term / lead. If it is finite, the term is zero wherever the leading one is."""
        size = self.claims.range(term.size.plus(lead.size, -1)).exp()
        size &= abs(term.range) / abs(lead.range)
        return _signed(Span(0.0, inf) if size.empty else size, term.range, lead.range)

    def _balance(self, terms: Sequence[Quantity], sign: int) -> None:
        """The terms add up to zero, so k times the largest of k opposed ones outweighs any other.

        That is claimed only of others that are not zero, and so the largest is not zero either.
        """
        ranges = [term.range if sign > 0 else -term.range for term in terms]
        heavy = [t.size for t, span in zip(terms, ranges) if span.lower >= 0 and t.nonzero]
        opposed = [(t, Span(0.0, -span.lower)) for t, span in zip(terms, ranges) if span.lower < 0]
        if heavy and len(opposed) <= MOST_CASES:
            count = Span.of(len(opposed)).log()
            self.claims.either(
                [
                    [(h, s.shifted(count)) for h in heavy for s in (t.size, Form({}, part.log()))]
                    for t, part in opposed
                ]
            )


def _touching_point(size: Span) -> float:
    point = size.lower / 2 + size.upper / 2 if size.finite else max(size.lower, 1.0)
    return min(max(point, 1e-100), 1e100)


def _size_range(term: Quantity) -> tuple[float, float]:
    size = abs(term.range)
    return size.lower, size.upper


def _signed(size: Span, first: Span, second: Span) -> Span:
    """The numbers of this size that have the sign of a product of members of two ranges."""
    sign = first.sign * second.sign
    return size if sign > 0 else -size if sign else size | -size


def _with_size(span: Span, size: Span) -> Span:
    """The hull of the members of `span` whose absolute value is in `size`."""
    negative, positive = span & -size, span & size
    return positive if negative.empty else negative if positive.empty else negative | positive
