"""The `native` arithmetic. Numba is loaded on first use, not on import."""

from __future__ import annotations

from importlib import import_module

from skewbox.plugin import DoubleArithmetic, Evaluator, Interval, IntervalKernels, Op, Tape


class NativeArithmetic(DoubleArithmetic):
    """Double endpoints in Numba kernels, with proved elementary functions."""

    compiled = True

    def load(self) -> None:
        import_module("numpy.ma")  # which Numba imports at the first call of a kernel
        for module in ("elementwise", "evaluator", "interval_kernels"):
            import_module(f"{__package__}.{module}")

    def evaluator(self, tape: Tape) -> Evaluator:
        from skewbox_backends.native.evaluator import NativeEvaluator

        return NativeEvaluator(tape, self)

    def interval_kernels(self) -> IntervalKernels:
        from skewbox_backends.native.interval_kernels import NativeKernels

        return NativeKernels()

    def add(self, x: Interval, y: Interval) -> Interval:
        return _apply(Op.LINEAR, x, y)

    def mul(self, x: Interval, y: Interval) -> Interval:
        return _apply(Op.MUL, x, y)

    def div(self, x: Interval, y: Interval) -> Interval:
        return _apply(Op.DIV, x, y)

    def powi(self, x: Interval, exponent: int) -> Interval:
        return _apply(Op.POWI, x, exponent=exponent)

    def function(self, op: Op, x: Interval) -> Interval:
        return _apply(op, x)

    from_record = function


def _apply(op: Op, x: Interval, y: Interval | None = None, exponent: int = 0) -> Interval:
    from skewbox_backends.native.elementwise import apply

    return apply(op, x, y, exponent)
