"""The elementary functions' records, and operations that no evaluator knows."""

import pickle
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np
import pytest
from flint import arb

import skewbox
from skewbox._evaluation.sparsity import jacobian_pattern
from skewbox._model.expression import Expr
from skewbox._model.functions import RECORDS
from skewbox._model.substitution import substitute
from skewbox.plugin import Evaluator, Function, Node, Op, Tape, TapeBuilder, make_context
from skewbox.testing import check_function


@pytest.mark.parametrize("name", RECORDS)
def test_an_elementary_record_agrees_with_mpmath(name):
    def reference(x):
        value = x * mpmath.log(x) if name == "xlogx" else getattr(mpmath, name, abs)(x)
        return np.nan if isinstance(value, mpmath.mpc) else value

    check_function(RECORDS[name], reference, arithmetic=None, boxes=2)


def test_a_kink_or_a_pole_must_be_declared():
    fields = {"name": "bent", "derivative": lambda x, y: (x - 1) / abs(x - 1)}
    check_function(Function(**fields, enclosure=lambda x: abs(x - 1), kinks=(1,)), boxes=3)
    with pytest.raises(AssertionError, match="not smooth near 1"):
        check_function(Function(**fields, enclosure=lambda x: abs(x - 1)), boxes=2)
    with pytest.raises(AssertionError, match=r"not smooth near -?\d\.\d+"):
        check_function(Function("steep", arb.tan, lambda x, y: 1 + y**2), boxes=2)


class Operation(NamedTuple):
    name: str


FLOW, RESULT = Operation("flow"), Operation("result")


def test_a_tape_carries_an_operation_with_many_operands_and_results():
    one = Fraction(1)
    builder = TapeBuilder(4)
    builder.add(Node(Op.EXP, 2))
    operands = (0, 1, builder.add(Node(Op.SIN, 3)))
    flow = builder.add(Node(Op.of(FLOW), terms=tuple((k, one) for k in operands)))
    results = [builder.add(Node(Op.of(RESULT), flow, constant=k * one)) for k in (0, 1, 1)]
    assert results[0] != results[1] == results[2]
    tape = builder.tape(results[:2], builder.used(results))
    assert [node.operands for node in tape.nodes()[4:]] == [[3], [0, 1, 4], [5], [5]]
    assert tape.nonlinear_variables().tolist() == [0, 1, 3]
    assert jacobian_pattern(tape).index.tolist() == [0, 1, 3] * 2
    assert pickle.loads(pickle.dumps(tape)).nodes() == tape.nodes()


def test_an_operation_that_is_not_known_is_an_error():
    model = skewbox.Model()
    x = model.variable("x", 0, 1)
    model.minimize(x)
    arithmetic = make_context(model).evaluator.arithmetic
    tape = Tape.of(1, [Node(Op.VARIABLE), Node(Op.of(FLOW), 0)], [1])
    for make in (arithmetic.evaluator, lambda tape: Evaluator(tape, arithmetic)):
        with pytest.raises(skewbox.PluginError, match="the operation flow cannot be evaluated"):
            make(tape)
    switch = pickle.loads(pickle.dumps(Expr("switch", (x, x + 1, 2 * x))))
    model.minimize(switch := substitute(switch, lambda _: x))
    assert repr(switch) == "switch(x, x + 1, 2*x)"
    with pytest.raises(skewbox.ModelError, match="the operation switch cannot be part of a model"):
        model.solve()
