"""Products of sums, multiplied out (the reformulation-linearisation of Sherali and Adams).

With x + y + z = 1, the products obey w x + w y + w z = w, which their planes do not know.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from skewbox.plugin import Interval, Node, Op, enclose_rational
from skewbox_strategies.rules.lifted_relaxation.extension import ONE, ZERO, Extension

Pair = tuple[int, int]  # of nodes, the smaller first
UNIT = -1  # in a pair or a sum, the number one
MOST_PAIRS = 60  # in one identity
MET = 0.3  # the share of a constraint's terms that a factor must meet in products
THIN = 1e-6  # a constraint with so narrow a range is an equality


class Identity(NamedTuple):
    """The product of two nodes, and its expansion."""

    factors: Pair
    expansion: dict[Pair, Fraction]

    @property
    def products(self) -> list[Pair]:
        return [pair for pair in self.expansion if pair[0] != UNIT]


def add_products(extension: Extension, ranges: Interval, room: int) -> None:
    """Add the identities whose products are shared, in up to `room` new columns.

    They expand the products of sums that the tape has, and each constraint times each factor that
    it meets in a product. `ranges` hold the nodes at every solution.
    """
    nodes = extension.nodes[: len(ranges)]
    have = {pair for node in nodes if (pair := _factors(node))}
    sums = {k for k, node in enumerate(nodes) if node.op == Op.LINEAR}
    own = [
        _expand(nodes, (a, b))
        for a, b in sorted(have)
        if (a in sums or b in sums)
        and max(len(nodes[a].terms), 1) * max(len(nodes[b].terms), 1) <= MOST_PAIRS
    ]
    partners: defaultdict[int, set[int]] = defaultdict(set)
    for a, b in have.union(*(identity.products for identity in own)):
        if a not in sums and b not in sums:
            partners[a].add(b)
            partners[b].add(a)
    equalities: list[Identity] = []
    inequalities: list[Identity] = []
    for constraint in sorted(sums.intersection(extension.original.outputs[1:].tolist())):
        terms = nodes[constraint].terms
        met = Counter(partner for k, _ in terms for partner in partners[k])
        for factor in sorted(met) if len(terms) <= MOST_PAIRS else ():
            if met[factor] >= MET * len(terms):
                identity = _expand(nodes, _pair(constraint, factor))
                (equalities if ranges.width[constraint] <= THIN else inequalities).append(identity)
    for candidates in ([*own, *equalities, *inequalities], [*own, *equalities], equalities):
        chosen = _shared(candidates, have)
        new = {pair for identity in chosen for pair in identity.products} - have
        if len(new) + len(chosen) <= room:
            for identity in chosen:
                _add(extension, identity, ranges)
            return


def _pair(a: int, b: int) -> Pair:
    return min(a, b), max(a, b)


def _factors(node: Node) -> Pair | None:
    if node.op == Op.POWI and node.constant == 2:
        return node.first, node.first
    return _pair(node.first, node.second) if node.op == Op.MUL else None


def _expand(nodes: list[Node], factors: Pair) -> Identity:
    left, right = (
        [*nodes[k].terms, (UNIT, nodes[k].constant)] if nodes[k].op == Op.LINEAR else [(k, ONE)]
        for k in factors
    )
    expansion: defaultdict[Pair, Fraction] = defaultdict(Fraction)
    for a, p in left:
        for b, q in right:
            expansion[_pair(a, b)] += p * q
    return Identity(factors, {pair: weight for pair, weight in expansion.items() if weight})


def _shared(identities: list[Identity], have: set[Pair]) -> list[Identity]:
    """Drop identities until each has mostly products that occur elsewhere too."""
    while True:
        uses = Counter(pair for identity in identities for pair in identity.products)
        uses.update(have)
        kept = [
            identity
            for identity in identities
            if 2 * sum(uses[pair] > 1 for pair in identity.products) > len(identity.products)
        ]
        if len(kept) == len(identities):
            return kept
        identities = kept


def _add(extension: Extension, identity: Identity, ranges: Interval) -> None:
    terms: defaultdict[int, Fraction] = defaultdict(Fraction)
    constant = identity.expansion.get((UNIT, UNIT), ZERO)
    for (a, b), weight in identity.expansion.items():
        if b != UNIT:
            terms[b if a == UNIT else extension.times(a, b)] += weight
    limits = Interval(*enclose_rational(-constant))
    for thin, other in (identity.factors, identity.factors[::-1]):
        level = float(ranges.midpoint[thin])
        rest = (ranges[thin] - level) * ranges[other]
        if ranges.width[thin] <= THIN and rest.width <= 100 * THIN:  # no column is needed
            terms[other] -= Fraction(level)
            extension.require(terms, limits + rest)
            return
    terms[extension.times(*identity.factors)] -= ONE
    extension.require(terms, limits)
