"""The relaxation in logarithms keeps points at which nodes are exactly zero."""

from fractions import Fraction
from math import inf
from random import Random

from skewbox.plugin import Node, Op
from skewbox_strategies.rules.asymptotics.magnitudes import narrowed
from skewbox_strategies.rules.asymptotics.span import Span


def draw(random, values):
    """A node over the earlier ones, and its exact value. Half of the sums cancel."""
    i, j = (random.randrange(len(values)) for _ in "ij")
    x, y = values[i], values[j]
    match random.choice(["product", "product", "quotient", "power", "sum", "sum", "same", "other"]):
        case "product":
            return Node(Op.MUL, i, j), x * y
        case "quotient" if y:
            return Node(Op.DIV, i, j), x / y
        case "power" if (k := random.choice([2, 3, -1])) > 0 or x:
            return Node(Op.POWI, i, constant=Fraction(k)), x**k
        case "same":
            return Node(Op.SAME, i, random.choice([k for k, v in enumerate(values) if v == x])), x
        case "other" if x == 0:
            op = random.choice([Op.SIN, Op.TANH, Op.SQRT, Op.EXP])
            return Node(op, i), Fraction(op == Op.EXP)
        case "other" if x == 1:
            return Node(random.choice([Op.LOG, Op.XLOGX]), i), Fraction(0)
        case "other":
            return Node(Op.ABS, i), abs(x)
    chosen = sorted(random.sample(range(len(values)), random.choice([1, 2, 2, 3])))
    terms = tuple((k, Fraction(random.choice([1, 1, -1, 2, -3]))) for k in chosen)
    total = sum(c * values[k] for k, c in terms)
    constant = Fraction(random.choice([0, 0, -total, 1]))
    return Node(Op.LINEAR, constant=constant, terms=terms), total + constant


def around(random, value):
    """Mostly with the value's sign, which gives the relaxation most to work with."""
    if random.random() < 0.1:
        return Span(-inf, inf)
    size = Span.of(abs(value))
    lower = random.choice([0.0, size.lower / 2, size.lower])
    span = Span(lower, random.choice([inf, inf, size.upper + 0.5, size.upper]))
    return -span if value < 0 or (value == 0 and random.random() < 0.2) else span


def check(seed):
    random = Random(seed)
    values = [Fraction(random.choice([0, 0, 0, 1, -1, 2, "1/4"])) for _ in range(3)]
    nodes = [Node(Op.VARIABLE)] * 3
    for _ in range(random.randrange(2, 9)):
        node, value = draw(random, values)
        nodes.append(node)
        values.append(value)
    found = narrowed(nodes, [around(random, value) for value in values])
    assert found and all(s.lower <= v <= s.upper for s, v in zip(found, values)), seed


def test_a_point_with_vanishing_nodes_is_kept():
    for seed in range(300):
        check(seed)
