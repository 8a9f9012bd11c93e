"""The built-in arithmetics pass the conformance checks, and faulty ones do not."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from skewbox.plugin import AffineForms, Enclosure, Evaluator, Interval, Op, Regularity
from skewbox.testing import check_arithmetic, check_differentiation
from skewbox_backends.arithmetic.flint import FlintArithmetic
from skewbox_backends.arithmetic.mpmath import MpmathArithmetic
from skewbox_backends.arithmetic.numpy import NumpyArithmetic
from skewbox_backends.differentiation import Forward, Reverse
from skewbox_backends.native.arithmetic import NativeArithmetic

BOXES = 8
every_arithmetic = pytest.mark.parametrize(
    "kind", [NativeArithmetic, NumpyArithmetic, MpmathArithmetic, FlintArithmetic]
)


@every_arithmetic
def test_built_in_arithmetics_conform(kind):
    check_arithmetic(kind(), boxes=BOXES if kind in (NativeArithmetic, NumpyArithmetic) else 4)


@pytest.mark.parametrize("kind", [Forward, Reverse])
def test_built_in_differentiations_conform(kind):
    check_differentiation(kind(), boxes=4)


@every_arithmetic
def test_every_itf1788_case_is_contained(kind, shared):
    script = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "itf1788.py"))
    tallies = script["run"](kind(), shared / "itf1788")
    assert tallies["forward"].cases > 3000 and tallies["reverse"].cases > 1000
    assert tallies["forward"].missed + tallies["reverse"].missed == []


class NearestSums(NumpyArithmetic):
    @np.errstate(all="ignore")
    def add(self, x, y):
        lower, upper = x.lower + y.lower, x.upper + y.upper
        return Interval(np.minimum(lower, 1e308), np.maximum(upper, -1e308))


class NearestAtan(NumpyArithmetic):
    def function(self, op, x):
        if op == Op.ATAN:
            return Interval(np.arctan(x.lower), np.arctan(x.upper))
        return super().function(op, x)


class NearestConstants(NumpyArithmetic):
    def pi(self):
        return Interval([np.pi])


@pytest.mark.parametrize(
    ("kind", "node"), [(NearestSums, "LINEAR"), (NearestAtan, "ATAN"), (NearestConstants, "PI")]
)
def test_rounding_to_nearest_is_caught(kind, node):
    with pytest.raises(AssertionError, match=rf"\({node}\) is .* misses"):
        check_arithmetic(kind(), boxes=BOXES)


def shrunk(x):
    """A millionth narrower at the top."""
    with np.errstate(all="ignore"):
        return Interval(x.lower, np.where(np.isfinite(x.width), x.upper - 1e-6 * x.width, x.upper))


FAULTS = {
    "enclose": lambda e: Enclosure(e.nodes, e.functions, e.regularity * 0 + Regularity.SMOOTH),
    "propagate": shrunk,
    "shave": shrunk,
    "adjoints": shrunk,
    "tangents": shrunk,
    "hessians": lambda h: h * 0.5,
    "relax": lambda planes: (planes[0], shrunk(planes[1])),
    "affine": lambda f: AffineForms(f.enclosure, f.slopes, shrunk(f.remainder)),
}


@pytest.mark.parametrize("method", FAULTS)
def test_a_faulty_fused_kernel_is_caught(method):
    def faulty(self, *arguments):
        return FAULTS[method](getattr(Evaluator, method)(self, *arguments))

    class Fused(NumpyArithmetic):
        def evaluator(self, tape):
            return type("Faulty", (Evaluator,), {method: faulty})(tape, self)

    with pytest.raises(AssertionError, match=r"misses|says SMOOTH"):
        check_arithmetic(Fused(), boxes=4)


def test_a_gradient_that_is_one_sided_at_kinks_is_caught():
    class OneSided(Reverse):
        def gradients(self, evaluator, values):
            gradients = super().gradients(evaluator, values)
            if evaluator.tape.op[-1] == Op.ABS:
                gradients[values.nodes.lower[:, 0] >= 0] = Interval(1.0)
            return gradients

    with pytest.raises(AssertionError, match=r"'ABS': the gradient"):
        check_differentiation(OneSided(), boxes=BOXES)
