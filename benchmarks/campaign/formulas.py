"""Random formulas in Minibex, with `{0}`, `{1}`, ... in place of the variables."""

from __future__ import annotations

from dataclasses import dataclass
from random import Random

NUMBERS = ("1", "1", "2", "3", "0.5", "0.1", "0.7", "1.3", "4.8", "(-1)", "(-2)", "(-0.3)", "(1/3)")
EXTREMES = ("1e-9", "1e-6", "1e-3", "1e3", "1e6", "1e9", "(-1e4)", "1e-170", "1e170", "0", "pi")
POLYNOMIAL = ("({a}+{b})", "({a}-{b})", "({a}*{b})", "({a}*{b})", "({a})^2", "({a})^3", "({a})^4")
SMOOTH = (
    "exp({a})",
    "sin({a})",
    "cos({a})",
    "atan({a})",
    "sinh({a})",
    "cosh({a})",
    "tanh({a})",
    "asinh({a})",
    "exp(-({a})^2)",
    "({a}/(1+({b})^2))",
)
KINKS = ("abs({a})", "min({a},{b})", "max({a},{b})", "max({a},0)", "sqrt(({a})^2)")
POLES = ("({a}/{b})", "(1/{a})", "({a})^(-2)", "({a})^(-1)", "tan({a})", "atan(1/{a})")
EDGES = (
    "sqrt({a})",
    "ln({a})",
    "asin({a})",
    "acos({a})",
    "acosh({a})",
    "atanh({a})",
    "({a})^1.5",
    "({a})^(1/3)",
    "({a})^(-0.5)",
    "({a})^({x})",
    "({a})^pi",
    "2^({x})",
)
REWRITTEN = (
    "({a}*ln({a}))",
    "({x}*ln({x}/{y}))",
    "ln({x}*{y})",
    "exp(2*ln({a}))",
    "exp(0.5*ln({a}))",
    "(({x}+{y})*ln({x}+{y}+1))",
    "(0*ln({a})+{b})",
    "({a}/{a})",
    "({b}+sqrt({a})-sqrt({a}))",
    "(ln({a}))^0",
    "({a}*{b}*{a})",
    "({x}^2+{x}*{y}+{y}^2-{x})",
    "({x}^4-3*{x}^3+{x})",
    "(({x}-2*{y})*(2*{x}-4*{y})+{y})",
    "ln(({a})^2/exp({b}))",
    "(({x}-{y})*(ln({x})-ln({y})+1))",
    "({x}^4-4*{x}^3*{y}+6*{x}^2*{y}^2-4*{x}*{y}^3+{y}^4)",
    "({x})^(2*{x})",
    "({x}^4+2*{x}^2*{y}^2+{y}^4-2*{x}^2-2*{y}^2)",
    "({x}^6-{x}^3*{y}+{x}*{y}+{y}^4)",
)
FAMILIES = (SMOOTH, KINKS, POLES, EDGES, REWRITTEN)


@dataclass
class Formulas:
    """Draws formulas in `variables` unknowns from some templates."""

    random: Random
    variables: int
    templates: tuple[str, ...]
    extreme: float = 0.0  # the share of badly scaled numbers

    @classmethod
    def drawn(cls, random: Random, variables: int) -> Formulas:
        """A mix of a few families, so that each kind of trouble also occurs alone."""
        templates = [*POLYNOMIAL] * (random.random() < 0.9)
        for family in random.sample(FAMILIES, random.choice((0, 1, 1, 2, 3))):
            templates += random.sample(family, 4)
        return cls(random, variables, tuple(templates), random.choice((0, 0, 0, 0.1, 0.3)))

    def number(self) -> str:
        return self.random.choice(EXTREMES if self.random.random() < self.extreme else NUMBERS)

    def variable(self) -> str:
        return f"{{{self.random.randrange(self.variables)}}}"

    def affine(self) -> str:
        if self.random.random() < 0.5:
            return self.variable()
        terms = [f"{self.number()}*{self.variable()}" for _ in range(self.random.randint(1, 3))]
        return f"({'+'.join(terms + [self.number()] * (self.random.random() < 0.5))})"

    def formula(self, depth: int) -> str:
        if depth <= 0 or not self.templates or self.random.random() < 0.15:
            return self.affine()
        a, b = self.formula(depth - 1), self.formula(depth - 1)
        template = self.random.choice(self.templates)
        return template.format(a=a, b=b, x=self.variable(), y=self.variable())

    def function(self) -> str:
        """A sum of a few formulas."""
        count = self.random.choice((1, 1, 2, 3))
        terms = [f"{self.number()}*{self.formula(self.random.randint(1, 2))}" for _ in range(count)]
        return f"({'+'.join(terms)})"
