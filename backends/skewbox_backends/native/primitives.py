"""Machine instructions on doubles, for compiled code only. IEEE 754 fixes their results."""

from __future__ import annotations

from typing import Any

from numba import boolean, extending, float64, int64

intrinsic: Any = extending.intrinsic  # callers omit the first argument, which its stubs overlook


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fma(*values)

    return float64(float64, float64, float64), emit


def _choice(comparison: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *values), *values)

    return float64(float64, float64), emit


@intrinsic
def fmin(_: Any, a: Any, b: Any) -> Any:
    """The smaller of a and b, without a branch; b if either is NaN."""
    return _choice("<")


@intrinsic
def fmax(_: Any, a: Any, b: Any) -> Any:
    """The larger of a and b, without a branch; b if either is NaN."""
    return _choice(">")


@intrinsic
def select(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b` for doubles, without a branch."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*values)

    return float64(boolean, float64, float64), emit


def _reinterpret(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


@intrinsic
def to_bits(_: Any, x: Any) -> Any:
    """The encoding of a double, as a signed integer."""
    return int64(float64), _reinterpret


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    """The double with this encoding."""
    return float64(int64), _reinterpret


@intrinsic
def peek(_: Any, address: Any, index: Any) -> Any:
    """An entry of the array of doubles at an address."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = builder.inttoptr(values[0], context.get_value_type(float64).as_pointer())
        return builder.load(builder.gep(start, [values[1]]))

    return float64(int64, int64), emit


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    """The square root, rounded to nearest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [values[0].type]), values)

    return float64(float64), emit


@intrinsic
def horner(_: Any, x: Any, coefficients: Any) -> Any:
    """A polynomial, from a tuple that starts with its constant term, by one `fma` a degree."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *rest, total = (builder.extract_value(values[1], j) for j in range(len(coefficients)))
        for coefficient in reversed(rest):
            total = builder.fma(total, values[0], coefficient)
        return total

    return float64(float64, coefficients), emit
