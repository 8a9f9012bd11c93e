"""Products of powers, as exponentials of sums of logarithms.

In the logarithms a monomial is convex, however many factors it has, and monomials with common
factors are tied together. A geometric program gets a convex relaxation with no gap.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

from skewbox.plugin import Interval, Node, Op
from skewbox_strategies.rules.lifted_relaxation.extension import ONE, ZERO, Extension

Monomial = tuple[tuple[int, Fraction], ...]  # each base, which is a node, with its exponent
Posynomial = dict[Monomial, Fraction]  # with positive coefficients

HIGHEST_POWER = 1000
MOST_TERMS = 6


def add_logarithms(extension: Extension, ranges: Interval, room: int) -> None:
    """Write each outermost product as a sum of `exp(sum(p * ln(x)))`, in up to `room` new columns.

    `ranges` hold the nodes at every solution. Only bases that are positive there are used, so the
    logarithms are defined at every solution.
    """
    known: dict[int, Posynomial] = {}
    products: dict[int, Posynomial] = {}
    outermost = set(extension.original.outputs.tolist())
    positive = (ranges.lower > 0).tolist()
    for index, node in enumerate(extension.nodes[: len(ranges)]):
        if product := _product(node, known, positive):
            known[index] = products[index] = product
            continue
        outermost.update([node.first, node.second, *(k for k, _ in node.terms)])
        if posynomial := _sum(node, known) or _base(index, positive):
            known[index] = posynomial
    chosen = {k: product for k, product in products.items() if k in outermost}
    monomials = {monomial for product in chosen.values() for monomial in product}
    bases = {base for monomial in monomials for base, _ in monomial}
    if len(bases) + 2 * len(monomials) > room or not any(map(_beyond_bilinear, monomials)):
        return
    for index, product in chosen.items():
        terms = defaultdict(Fraction, {index: -ONE})
        for monomial, coefficient in product.items():
            logarithm = extension.sum({extension.add(Node(Op.LOG, k)): p for k, p in monomial})
            terms[extension.add(Node(Op.EXP, logarithm))] += coefficient
        extension.require(terms, Interval(0.0))


def _base(index: int, positive: list[bool]) -> Posynomial:
    return {((index, ONE),): ONE} if positive[index] else {}


def _sum(node: Node, known: dict[int, Posynomial]) -> Posynomial:
    """The node as a posynomial, if it is a short sum of them; empty otherwise."""
    if (
        node.op != Op.LINEAR
        or node.constant
        or not all(c > 0 and k in known for k, c in node.terms)
    ):
        return {}
    total: Posynomial = defaultdict(Fraction)
    for term, weight in node.terms:
        for monomial, coefficient in known[term].items():
            total[monomial] += weight * coefficient
    return total if len(total) <= MOST_TERMS else {}


def _product(node: Node, known: dict[int, Posynomial], positive: list[bool]) -> Posynomial:
    """The node as a posynomial, if it is a product of powers; empty otherwise."""
    total: Posynomial = {(): ONE}
    for operand, power in (powers := _powers(node)):
        factor = known.get(operand, {})
        plain = list(factor.values()) == [ONE]
        if not plain and (power != 1 or len(factor) * len(total) > MOST_TERMS):
            factor = _base(operand, positive)
        before, total = total, defaultdict(Fraction)
        for left, a in before.items():
            for right, b in factor.items():
                total[_times(left, right, power)] += a * b
    return total if powers else {}


def _powers(node: Node) -> list[tuple[int, Fraction]]:
    match node.op:
        case Op.MUL:
            return [(node.first, ONE), (node.second, ONE)]
        case Op.DIV:
            return [(node.first, ONE), (node.second, -ONE)]
        case Op.SQRT:
            return [(node.first, ONE / 2)]
        case Op.POWI | Op.POWR if abs(node.constant) <= HIGHEST_POWER:
            return [(node.first, node.constant)]
    return []


def _times(left: Monomial, right: Monomial, power: Fraction) -> Monomial:
    exponents = dict(left)
    for base, exponent in right:
        exponents[base] = exponents.get(base, ZERO) + power * exponent
    return tuple(sorted(pair for pair in exponents.items() if pair[1]))


def _beyond_bilinear(monomial: Monomial) -> bool:
    """McCormick's planes are already the best that there are for x * y alone."""
    return len(monomial) > 2 or (len(monomial) == 2 and any(p != 1 for _, p in monomial))
