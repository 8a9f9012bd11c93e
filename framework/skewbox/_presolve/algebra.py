"""Exact operations on forms, with the rewritings that make enclosures tighter.

No rewriting changes a value within the bounds. Nor does one change the domain: a node that may be
undefined stays in the graph when it cancels, unless it is recorded as `implied` by others.
"""

from __future__ import annotations

from fractions import Fraction

from skewbox._base.errors import ModelError
from skewbox._model.special import softplus
from skewbox._presolve.graph import ONE, Form, Graph
from skewbox._problem.tape import Node, Op

LARGEST_EXPONENT = 2**31 - 1
EXACT_BITS = 20_000  # a larger constant stays a formula, and is enclosed like any other
MODERATE = 350  # up to this exponent, doubles hold the exponential and its square
DISTRIBUTED_TERMS = 400


class Algebra:
    """Builds forms in a graph. With `presolve` off it only shares and collects equal terms."""

    def __init__(self, graph: Graph, presolve: bool) -> None:
        self.graph = graph
        self.presolve = presolve
        self.implied: set[int] = set()
        self._factors: dict[int, dict[int, int]] = {}  # of each product: base -> exponent
        self._products: dict[tuple[tuple[int, int], ...], int] = {}

    def operand(self, form: Form) -> int:
        return self.graph.node_of(self.collect_logarithms(form))

    def apply(self, op: Op, *forms: Form, constant: Fraction = Fraction(0)) -> Form:
        """The operation as it stands."""
        first, second = [*map(self.operand, forms), -1, -1][:2]
        return Form.of(self.graph.add(Node(op, first, second, constant)))

    def multiply(self, left: Form, right: Form) -> Form:
        for scale, other in ((left, right), (right, left)):
            if not scale.terms:
                if _bits(scale.constant) + _largest_bits(other) > EXACT_BITS:
                    return self.apply(Op.MUL, left, right)
                return other.scaled(scale.constant)
        for linear, logarithms in ((left, right), (right, left)):
            if self._distributes(linear, logarithms):
                return self._distribute(linear, logarithms)
        (a, x), (b, y) = self.graph.factor(left), self.graph.factor(right)
        if _bits(a) + _bits(b) > EXACT_BITS:
            return self.apply(Op.MUL, left, right)
        return Form.of(self._product(x, y), a * b)

    def product_of_variables(self, x: int, y: int) -> int:
        """The node that `multiply` gives for two variables."""
        if x == y:
            return self._power(x, 2)
        x, y = min(x, y), max(x, y)
        if (key := ((x, 1), (y, 1))) not in self._products:
            self._products[key] = index = self.graph.add(Node(Op.MUL, x, y))
            self._factors[index] = {x: 1, y: 1}
        return self._products[key]

    def divide(self, left: Form, right: Form) -> Form:
        if not right.terms:
            if not right.constant:
                return self.apply(Op.DIV, left, right)  # defined nowhere
            return self.multiply(left, Form(constant=1 / right.constant))
        if not left.terms:
            return self.multiply(left, self.power(right, Form(constant=-ONE)))
        quotient = self._quotient(left, right)
        for weight in self._extreme_weights(left, right):
            rest = left.scaled(ONE).add(right, -weight)
            formula = self._quotient(rest, right) if rest.terms else Form()
            quotient = self.apply(Op.SAME, quotient, formula.add(Form(constant=weight)))
        return quotient

    def power(self, base: Form, exponent: Form) -> Form:
        k = exponent.constant
        if exponent.terms:
            if self.presolve and base == Form():  # 0^y is 0, with the domain of log y
                self.apply(Op.LOG, exponent)
                return Form()
            # Where base and exponent vanish together, as in x^x, the base must be positive too.
            together = base.terms and self.graph.factor(base)[1] == self.graph.factor(exponent)[1]
            if together or self.graph.sign(self.operand(base)) > 0:
                return self.apply(Op.EXP, self.multiply(exponent, self.apply(Op.LOG, base)))
            return self.apply(Op.POWER, base, exponent)
        if k.denominator != 1:
            if self.presolve and base == Form() and k > 0:
                return Form()
            return self.sqrt(base) if 2 * k == 1 else self.apply(Op.POWR, base, constant=k)
        if k in (0, 1):
            return base.scaled(ONE) if k else Form(constant=ONE)
        if abs(k) > LARGEST_EXPONENT:
            raise ModelError(f"an integer exponent may be at most {LARGEST_EXPONENT} in size")
        if not base.terms:
            if (base.constant or k > 0) and _bits(base.constant) * abs(k) <= EXACT_BITS:
                return Form(constant=base.constant ** int(k))
            return self.apply(Op.POWI, base, constant=k)
        scale, node = self.graph.factor(base)
        if abs(scale) != 1 and _bits(scale) * abs(k) > 400:
            return self.apply(Op.POWI, base, constant=k)
        return Form.of(self._power(node, int(k)), scale ** int(k))

    def real_power(self, base: Form, exponent: Form) -> Form:
        """A power whose exponent is a formula: it keeps its domain if that cancels to a number."""
        if not exponent.terms:
            self.apply(Op.SQRT if exponent.constant > 0 else Op.LOG, base)
        return self.power(base, exponent)

    def sqrt(self, form: Form) -> Form:
        if self.presolve and form == Form():
            return form
        node = self.graph.nodes[self.operand(form)]
        if self.presolve and node.op == Op.POWI and node.constant == 2:
            return self.apply(Op.ABS, Form.of(node.first))
        return self.apply(Op.SQRT, form)

    def log(self, form: Form) -> Form:
        """ln(a / b) = ln a - ln b and ln(a b) = ln a + ln b, domains included, for a, b >= 0.

        And ln exp u = u, also under a constant factor, as in the logarithm of a density.
        """
        index = self.operand(form)
        node, sign = self.graph.nodes[index], self.graph.sign
        if self.presolve and node.op == Op.EXP:
            return self.graph.form_of(node.first)
        if self.presolve and len(node.terms) == 1 and not node.constant:
            [(inner, scale)] = node.terms
            if scale > 0 and self._has_exp(inner):
                return self.log(Form.of(inner)).add(self.apply(Op.LOG, Form(constant=scale)))
        if self.presolve and (stable := self._without_overflow(node)) is not None:
            return stable
        splits = self.presolve and node.op in (Op.MUL, Op.DIV)
        if not splits or min(sign(node.first), sign(node.second)) < 0:
            return self.apply(Op.LOG, form)
        self.implied.add(index)
        first, second = (
            self.log(Form.of(k)) if self._has_exp(k) else self.apply(Op.LOG, Form.of(k))
            for k in (node.first, node.second)
        )
        return first.add(second, ONE if node.op == Op.MUL else -ONE)

    def exp(self, form: Form) -> Form:
        """exp(c ln x) is a power."""
        if self.presolve and len(form.terms) == 1 and not form.constant:
            [(index, exponent)] = form.terms.items()
            node = self.graph.nodes[index]
            if node.op == Op.LOG and abs(exponent) < 1000:
                return self.power(self.graph.form_of(node.first), Form(constant=exponent))
        return self.apply(Op.EXP, form)

    def collect_logarithms(self, form: Form) -> Form:
        """Gather the variables that multiply each logarithm; u ln u becomes one function of u."""
        if not self.presolve:
            return form
        nodes, n = self.graph.nodes, self.graph.variables
        weights: dict[int, Form] = {}
        if max(form.terms, default=0) < n:
            return form.scaled(ONE)
        rest = Form(constant=form.constant)
        for index, coefficient in form.terms.items():
            node = nodes[index]
            if node.op == Op.MUL and node.first < n and nodes[node.second].op == Op.LOG:
                weights.setdefault(node.second, Form()).add_term(node.first, coefficient)
            else:
                rest.terms[index] = coefficient
        for logarithm, weight in weights.items():
            index = nodes[logarithm].first
            argument = self.graph.form_of(index)
            lead = min(weight.terms)
            ratio = weight.terms[lead] / argument.terms.get(lead, ONE)
            if argument.scaled(ratio).terms == weight.terms:
                rest.add_term(self.graph.add(Node(Op.XLOGX, index)), ratio)
                rest.add_term(logarithm, -ratio * argument.constant)
                self.implied.add(logarithm)
            else:
                scale, factor = self.graph.factor(weight)
                rest.add_term(self.graph.add(Node(Op.MUL, factor, logarithm)), scale)
        return rest

    def _without_overflow(self, node: Node) -> Form | None:
        """ln(e^a + e^b) = b + softplus(a - b), for a constant b and an a that may be large.

        An affine a in several variables is left alone, for the rules of convex programs.
        """
        graph = self.graph
        powers = [graph.nodes[k] for k, c in node.terms if c == 1 and graph.nodes[k].op == Op.EXP]
        if node.constant or not len(powers) == len(node.terms) == 2:
            return None
        b, a = sorted((graph.form_of(k.first) for k in powers), key=lambda form: len(form.terms))
        if b.terms or (graph.is_affine(a) and len(a.terms) != 1):
            return None
        if graph.is_affine(a):
            [(variable, slope)] = a.terms.items()
            ends = graph.bounds[variable]
            if all(end is not None and abs(a.constant + slope * end) < MODERATE for end in ends):
                return None
        return self.apply(Op.of(softplus), a.add(b, -ONE)).add(b)

    def _has_exp(self, index: int, depth: int = 4) -> bool:
        """Whether the node is an exponential, or has one among its first few factors."""
        node = self.graph.nodes[index]
        deeper = node.operands if depth and node.op in (Op.MUL, Op.DIV) else ()
        return node.op == Op.EXP or any(self._has_exp(k, depth - 1) for k in deeper)

    def _quotient(self, left: Form, right: Form) -> Form:
        (a, x), (b, y) = self.graph.factor(left), self.graph.factor(right)
        return Form.of(self.graph.add(Node(Op.DIV, x, y)), a / b)

    def _extreme_weights(self, left: Form, right: Form) -> list[Fraction]:
        """The extreme values of a weighted mean whose weights may all vanish.

        (3a + 7b) / (a + b) is also 3 + 4b / (a + b) and 7 - 4a / (a + b), which bound it at 0 / 0.
        """
        terms, sign = right.terms, self.graph.sign
        if not self.presolve or left.constant or right.constant or len(terms) < 2:
            return []
        if not left.terms.keys() <= terms.keys() or any(c < 0 or sign(k) for k, c in terms.items()):
            return []
        values = [left.terms.get(k, 0) / c for k, c in terms.items()]
        return sorted({min(values), max(values)} - {Fraction(0)})

    def _distributes(self, linear: Form, logarithms: Form) -> bool:
        return (
            self.presolve
            and all(self.graph.nodes[k].op == Op.LOG for k in logarithms.terms)
            and self.graph.is_affine(linear)
            and len(linear.terms) * len(logarithms.terms) <= DISTRIBUTED_TERMS
        )

    def _distribute(self, linear: Form, logarithms: Form) -> Form:
        total = linear.scaled(logarithms.constant)
        for logarithm, weight in logarithms.terms.items():
            total.add_term(logarithm, weight * linear.constant)
            for variable, coefficient in linear.terms.items():
                product = self.graph.add(Node(Op.MUL, variable, logarithm))
                total.add_term(product, weight * coefficient)
        return total

    def _power(self, base: int, exponent: int) -> int:
        if exponent == 1:
            return base
        index = self.graph.add(Node(Op.POWI, base, constant=Fraction(exponent)))
        if 0 < exponent < 2**16:
            self._factors[index] = {base: exponent}
        return index

    def _product(self, x: int, y: int) -> int:
        """x * y, in which a repeated factor becomes a power and the order of factors is moot."""
        left, right = self._factors.get(x, {x: 1}), self._factors.get(y, {y: 1})
        factors = {k: left.get(k, 0) + right.get(k, 0) for k in left | right}
        key = tuple(sorted(factors.items()))
        if key not in self._products:
            if len(factors) < len(left) + len(right):
                index, *others = (self._power(*factor) for factor in key)
                for other in others:
                    index = self.graph.times(index, other)
            else:
                index = self.graph.times(x, y)
            self._products[key] = index
            if len(factors) <= 16 and max(factors.values()) < 2**16:
                self._factors[index] = factors
        return self._products[key]


def _bits(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _largest_bits(form: Form) -> int:
    return max(map(_bits, [form.constant, *form.terms.values()]))
