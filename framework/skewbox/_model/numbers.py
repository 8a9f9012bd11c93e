"""Exact numbers: a number means what was typed, and no typed number can exhaust the machine."""

from __future__ import annotations

import math
import re
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Rational, Real

import numpy as np

from skewbox._base.deadline import check_time
from skewbox._base.errors import ModelError

MAX_DIGITS = 1_000  # of a literal
MAX_EXPONENT = 5_000  # of ten, in a literal
MAX_BITS = 65_536  # of the numerator or denominator of a computed constant

NUMBER_TYPES = (int, float, Fraction, Decimal, np.bool_, Real)

_SHOWN = Context(prec=30, traps=[])
_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*+)\.?([0-9]*+)(?:[eEdD]([+-]?[0-9]++))?")


def decimal(text: str) -> Fraction:
    """The exact value of a literal such as `-1.5e-3`, or Fortran's `1.5D-3`."""
    match = _DECIMAL.fullmatch(text)
    shown = text if len(text) <= 30 else f"{text[:27]}..."
    if not match:
        hint = "; write a decimal point, not a comma" if re.search(r"\d,\d", shown) else ""
        raise ModelError(f"{shown!r} is not a number{hint}")
    sign, whole, fraction, exponent = match.groups("0")
    if len(whole) + len(fraction) > MAX_DIGITS:
        raise ModelError(f"the number {shown} is past the limit of {MAX_DIGITS:,} digits")
    if len(exponent) > MAX_DIGITS or abs(int(exponent)) > MAX_EXPONENT:
        raise ModelError(f"the exponent of {shown} is past the limit of {MAX_EXPONENT:,}")
    digits, shift = int(sign + whole + fraction), int(exponent) - len(fraction)
    return Fraction(digits * 10**shift) if shift >= 0 else Fraction(digits, 10**-shift)


def exact(number: object) -> Fraction:
    """A finite number as a fraction; a float of any width is read as its shortest decimal."""
    if isinstance(number, Fraction):
        return number
    if isinstance(number, np.ndarray) and not number.ndim:
        return exact(number[()])
    if isinstance(number, int | np.integer | np.bool_):
        return Fraction(int(number))
    if isinstance(number, Rational):
        return Fraction(int(number.numerator), int(number.denominator))
    if not isinstance(number, NUMBER_TYPES):
        if isinstance(number, complex | np.complexfloating) or hasattr(number, "parts"):
            raise ModelError("a complex value needs .real, .imag, abs or np.angle to make it real")
        raise ModelError(f"expected a real number or an expression, not {type(number).__name__}")
    check_time()  # reading its data is most of the work of tracing a function
    if infinite_sign(number):
        raise ModelError("infinity can only be a bound, not part of an expression")
    if isinstance(number, np.floating):
        text = np.format_float_scientific(number, unique=True)  # str() obeys print options
    else:
        text = float.__repr__(number) if isinstance(number, float) else str(number)
    if "nan" in text.lower():
        raise ModelError("NaN is not a number that a model can hold; check the data")
    return decimal(text)


def infinite_sign(number: object) -> int:
    """1 for infinity, -1 for minus infinity and 0 for anything else."""
    if isinstance(number, Decimal):
        return (1 if number > 0 else -1) if number.is_infinite() else 0
    if isinstance(number, float | np.floating) and abs(number) == math.inf:
        return 1 if number > 0 else -1
    return 0


def is_finite_float(value: object) -> bool:
    return isinstance(value, float | np.floating) and math.isfinite(value)


def bits(number: Fraction) -> int:
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def check_size(size: int) -> None:
    """Refuse a constant that takes `size` bits, if that is too many."""
    if size > MAX_BITS:
        raise ModelError(
            f"the exact value of a constant is past the limit of {MAX_BITS:,} bits; "
            "a high power a^b of moderate size can be written exp(b*log(a))"
        )


def show(number: Fraction) -> str:
    """A number for a message: exact if that is short, and else rounded and marked with `~`."""
    rounded = _SHOWN.divide(number.numerator, number.denominator)
    if rounded == number:
        return f"{rounded:g}" if bits(number) <= 64 else f"{rounded.normalize(_SHOWN):g}"
    return str(number) if bits(number) <= 64 else f"~{rounded:.17g}"
