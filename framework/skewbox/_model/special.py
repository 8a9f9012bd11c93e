"""The records of the special functions, under SciPy's and NumPy's names.

Where a derivative has no formula that is safe from 0/0 and cancellation, it is a record too: the
next of a family, whose member n is made when it is first needed.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from math import inf
from typing import Any

from flint import acb, arb, arb_series

from skewbox._base.errors import ModelError
from skewbox._model.complexes import Complex, angle
from skewbox._model.expression import Expr, Variable, as_expr, pi, postorder
from skewbox._model.function import EVERYWHERE, NOWHERE, Function
from skewbox._model.functions import NEGATIVE, POSITIVE, UNIT, exp, log, sin, sqrt
from skewbox._numerics.balls import precision

# The error function and the normal distribution.


def _bell(x: Expr) -> Expr:
    return 2 / sqrt(pi) * exp(-(x**2))


def _ndtr(x: Any) -> Any:
    return (-x / arb(2).sqrt()).erfc() / 2


@cache
def _erfcx(n: int) -> Function:
    """(-1)^n times the n-th derivative of exp(x^2) erfc(x), which is positive (DLMF 7.18)."""

    def enclosure(x: arb) -> arb:
        if x > 16:
            return (x * x).hypgeom_u((n + 1) / 2, 0.5) * math.factorial(n) / arb.pi().sqrt()
        value, before = (x * x).exp() * x.erfc(), 1 / arb.pi().sqrt()
        for k in range(n):
            value, before = 2 * (max(k, 1) * before - x * value), value
        return value

    return Function(
        _name("erfcx", n), enclosure, lambda x, y: -_erfcx(n + 1)(x),
        falls=EVERYWHERE, convex=EVERYWHERE, range=POSITIVE, exact=None if n else (0, 1),
    )  # fmt: skip


def _name(first: str, n: int) -> str:
    return f"{first}_{n}" if n else first


# fmt: off
erf = Function(
    "erf", arb.erf, lambda x, y: _bell(x),
    rises=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE, range=UNIT, exact=(0, 0),
    series=arb_series.erf,
)
erfc = Function(
    "erfc", arb.erfc, lambda x, y: -_bell(x),
    falls=EVERYWHERE, concave=NEGATIVE, convex=POSITIVE, range=(0, 2), exact=(0, 1),
    series=arb_series.erfc,
)
erfcx = _erfcx(0)
ndtr = Function(
    "ndtr", _ndtr, lambda x, y: exp(-(x**2) / 2) / sqrt(2 * pi),
    rises=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE, range=(0, 1), exact=(0, 0.5),
    series=_ndtr,
)
log_ndtr = Function(
    "log_ndtr", lambda x: (-_ndtr(-x)).log1p() if x > 0 else _ndtr(x).log(),
    lambda x, y: sqrt(2 / pi) / erfcx(-x / sqrt(2)),
    rises=EVERYWHERE, concave=EVERYWHERE, range=NEGATIVE,
    series=lambda x: _ndtr(x).log() if x[0] > -1 else None,
)

# The gamma function, which is least on the positive axis at 1.46163214496836...

def _nonpositive_integers(x: Expr) -> Expr:
    return x + abs(x) + abs(sin(pi * x))


def _log_gamma(x: arb_series) -> arb_series:
    """For x = ball + t. On the right, each derivative is monotone; on the left, it is reflected."""
    if x[0] < 0:
        mirrored, sine = _log_gamma(arb_series([1 - x[0], 1], prec=x.prec)), x.sin_pi()
        mirrored = mirrored(arb_series([0, -1], prec=max(x.prec, 2)))
        return -mirrored - (sine * sine[0].sgn() / arb.pi()).log()
    if not x[0] > 0:
        return arb_series([arb.nan()] * x.prec, prec=x.prec)
    ends = [x[0]] if x[0].is_exact() else [x[0].lower(), x[0].upper()]
    series = [arb_series([end, 1], prec=x.prec).lgamma() for end in ends]
    terms = [series[0][k].union(series[-1][k]) for k in range(1, series[0].prec)]
    return arb_series([x[0].lgamma(), *terms], prec=len(terms) + 1)


def _polygamma_series(n: int, x: arb_series) -> arb_series:
    series = _log_gamma(arb_series([x[0], 1], prec=x.prec + n + 1))
    for _ in range(n + 1):
        series = series.derivative()
    return series if series.prec >= x.prec else arb_series([arb.nan()], prec=1)


@cache
def _polygamma(n: int) -> Function:
    """The derivative of order n + 1 of `gammaln`. For x > 0 the signs alternate from n = 1 on."""
    shape: Any = {"falls": POSITIVE, "convex": POSITIVE}
    return Function(
        _name("digamma", n), lambda x: _polygamma_series(n, arb_series([x], prec=1))[0],
        lambda x, y: _polygamma(n + 1)(x), poles=_nonpositive_integers,
        series=partial(_polygamma_series, n),
        **(shape if n % 2 else {"rises": POSITIVE, "concave": POSITIVE}),
    )


_GAMMA: Any = {"falls": (0, 1.461632144968362), "rises": (1.461632144968363, inf)}
_GAMMA |= {"convex": POSITIVE, "poles": _nonpositive_integers}
gamma = Function(
    "gamma", arb.gamma, lambda x, y: y * _polygamma(0)(x), exact=(1, 1),
    series=lambda x: _log_gamma(x).exp() * x[0].gamma().sgn(), **_GAMMA,
)
gammaln = Function(
    "gammaln", lambda x: x.lgamma() if x > 0 else abs(x.gamma()).log(),
    lambda x, y: _polygamma(0)(x), exact=(1, 0), series=_log_gamma, **_GAMMA,
)

# Bessel's functions, and two quotients with 0/0 at 0.

def _bessel_series(n: int, sign: int, x: arb_series) -> arb_series:
    """Of J (sign -1) or I (sign 1), whose derivative is half the sum of two signed neighbours."""
    ball, terms = x[0], []
    if sign > 0:  # Arb is slow with I on a wide ball, and its shape is known
        ends = [_bessel_i(m).between(ball.lower(), ball.upper(), 128) for m in range(n + x.prec)]
        values = [pair[0].union(pair[1]) for pair in ends if pair]
    else:
        with precision(320):  # the terms of J's own series cancel
            values = [ball.bessel_j(m) for m in range(n + x.prec)]
        values = [value if value.rad() < 1 else arb(0, 1) for value in values]
    row = [values[abs(m)] * sign ** max(-m, 0) for m in range(n - x.prec + 1, n + x.prec)]
    for k in range(x.prec):
        terms.append(row[len(row) // 2] / math.factorial(k))
        row = [(below + sign * above) / 2 for below, above in zip(row, row[2:])]
    return arb_series(terms, prec=len(terms))


@cache
def _bessel_j(n: int) -> Function:
    shapes: Any = {  # up to the first zeros of J1, and of the derivative of J1
        0: {"rises": (-3.83, 0), "falls": (0, 3.83), "concave": (-1.84, 1.84)},
        1: {"rises": (-1.84, 1.84)},
    }
    return Function(
        f"j{n}", lambda x: x.bessel_j(n),
        lambda x, y: (_bessel_j(n - 1)(x) - _bessel_j(n + 1)(x)) / 2 if n else -_bessel_j(1)(x),
        range=(-0.582, 0.582) if n else (-0.403, 1), exact=(0, int(not n)), **shapes.get(n, {}),
        series=partial(_bessel_series, n, -1),
    )


@cache
def _bessel_i(n: int) -> Function:
    odd = n % 2
    return Function(
        f"i{n}", lambda x: x.bessel_i(n),
        lambda x, y: (_bessel_i(n - 1)(x) + _bessel_i(n + 1)(x)) / 2 if n else _bessel_i(1)(x),
        rises=EVERYWHERE if odd else POSITIVE, falls=NOWHERE if odd else NEGATIVE,
        convex=POSITIVE if odd else EVERYWHERE, concave=NEGATIVE if odd else NOWHERE,
        range=EVERYWHERE if odd else (int(not n), inf), exact=(0, int(not n)),
        series=partial(_bessel_series, n, 1),
    )


@cache
def _exprel(n: int) -> Function:
    """The n-th derivative of (e^x - 1) / x, which is the integral of t^n e^(xt) from 0 to 1."""
    return Function(
        _name("exprel", n), lambda x: x.hypgeom_1f1(n + 1, n + 2) / (n + 1),
        lambda x, y: _exprel(n + 1)(x),
        rises=EVERYWHERE, convex=EVERYWHERE, range=POSITIVE, exact=None if n else (0, 1),
    )


@cache
def _sinc(n: int) -> Function:
    """The n-th derivative of sin(pi x) / (pi x), the real part of `exprel` at i pi x."""

    def enclosure(x: arb) -> arb:
        turn = acb(0, arb.pi())
        return (turn**n * (turn * x).hypgeom_1f1(n + 1, n + 2)).real / (n + 1)

    size = 3.1416**n / (n + 1)
    shape: Any = {"range": (-size, size)} if n else {"range": (-0.2173, 1), "exact": (0, 1)}
    shape |= {} if n else {"rises": (-1.43, 0), "falls": (0, 1.43), "concave": (-0.66, 0.66)}
    return Function(
        _name("sinc", n), enclosure if n else arb.sinc_pi, lambda x, y: _sinc(n + 1)(x), **shape
    )

# Entropy, and the functions behind the formulas below.

entr = Function(
    "entr", lambda x: -x * x.log(), lambda x, y: -1 - log(x), domain=POSITIVE, closed=True,
    rises=(0, 0.3678794411714423), falls=(0.36787944117144233, inf), concave=POSITIVE,
    range=(-inf, 0.36787944117144233), exact=(0, 0),
)
_lambertw_over_e = Function(  # W(x / e), whose domain ends at a double
    "lambertw_over_e", lambda x: (x / arb.const_e()).lambertw(),
    lambda x, y: exp(-1 - y) / (1 + y), domain=(-1, inf), closed=True,
    rises=(-1, inf), concave=(-1, inf), range=(-1, inf), exact=(-1, -1),
    inverse=lambda y: y * exp(y + 1),
)
softplus = Function(
    "softplus", lambda x: x + (-x).exp().log1p() if x > 0 else x.exp().log1p(),
    lambda x, y: _logistic(x), rises=EVERYWHERE, convex=EVERYWHERE, range=POSITIVE,
    series=lambda x: x + (1 + (-x).exp()).log() if x[0] > 0 else (1 + x.exp()).log(),
)
_logistic: Function = Function(
    "logistic", lambda x: 1 / (1 + (-x).exp()), lambda x, y: y * _logistic(-x),
    rises=EVERYWHERE, convex=NEGATIVE, concave=POSITIVE, range=(0, 1), exact=(0, 0.5),
    series=lambda x: (1 + (-x).exp()).inv() if x[0] > 0 else 1 - (1 + x.exp()).inv(),
)
# fmt: on


def _lambertw(x: Any, branch: Any = 0, tolerance: Any = None) -> Expr:
    if as_expr(branch).value != 0:
        raise ModelError("only the principal branch of lambertw, k = 0, can be part of a model")
    return _lambertw_over_e(exp(1) * as_expr(x))


def _voigt_profile(x: Any, sigma: Any, gamma: Any) -> Expr:
    raise ModelError(
        "voigt_profile cannot be part of a model, since it is no formula in functions of one "
        "argument: write a pseudo-Voigt profile, the weighted sum of a Gaussian and a Lorentzian"
    )


def _xlogy(x: Any, y: Any) -> Expr:
    """x log y, which is 0 where x is the constant 0, and where both are one formula that is 0."""
    x, y = as_expr(x), as_expr(y)
    if x.value == 0:
        return x * y
    return -entr(x) if _spelling(x) == _spelling(y) else x * log(y)


def _spelling(root: Expr) -> list[object]:
    place = {node: k for k, node in enumerate(postorder([root]))}
    return [
        id(node)
        if isinstance(node, Variable)
        else (getattr(node.op, "function", node.op), node.value, [place[arg] for arg in node.args])
        for node in place
    ]


_RECORDS = [erf, erfc, erfcx, ndtr, log_ndtr, gamma, gammaln, _polygamma(0), entr, softplus]
_RECORDS += [_bessel_j(0), _bessel_j(1), _bessel_i(0), _bessel_i(1), _exprel(0), _sinc(0)]
SPECIAL: dict[str, Callable[..., Any]] = {
    **{record.name: record for record in _RECORDS},
    **{"psi": _polygamma(0), "lambertw": _lambertw, "_lambertw": _lambertw, "xlogy": _xlogy},
    "lambertw_over_e": _lambertw_over_e,
    "arctan2": lambda y, x: angle(Complex(as_expr(x), as_expr(y))),
    "voigt_profile": _voigt_profile,
    "log_expit": lambda x: -softplus(-as_expr(x)),
}
