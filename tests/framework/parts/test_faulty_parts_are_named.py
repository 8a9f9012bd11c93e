"""A part that raises, or answers with something malformed, is named in a PluginError."""

from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest

import skewbox
from skewbox.plugin import Executor, Frames, LPSolutions, SkewedBoxes
from skewbox_backends.arithmetic.numpy import NumpyArithmetic
from skewbox_backends.differentiation import Reverse
from skewbox_backends.local.none import NoOptimizer
from skewbox_backends.lp.highs import HighsSolver
from skewbox_strategies.bases.svd import Svd
from skewbox_strategies.branching import Widest
from skewbox_strategies.rules.range_test import RangeTest
from skewbox_strategies.selection import BestFirst

RING = "variables x in [-2,3]; y in [-3,2]; minimize (x^2 + y^2 - 1)^2 * exp(x/9);"


class Inline(Executor):
    time_slice = 1e-9

    def start(self, job):
        self.worker = job.worker(1)

    def slots(self):
        return 1

    def submit(self, task, limit):
        return answered(self.worker.run(task))


def answered(answer):
    future = Future()
    (future.set_exception if isinstance(answer, Exception) else future.set_result)(answer)
    return future


BASES = {
    "rules": RangeTest,
    "arithmetic": NumpyArithmetic,
    "differentiation": Reverse,
    "local": NoOptimizer,
    "basis": Svd,
    "lp": HighsSolver,
    "branching": Widest,
    "selection": BestFirst,
    "executor": Inline,
}
METHODS = {
    "rules": ["apply"],
    "arithmetic": ["evaluator", "to_interval", "add", "function"],
    "differentiation": ["gradients", "hessians"],
    "local": ["minimize"],
    "basis": ["select"],
    "lp": ["solve"],
    "branching": ["choose"],
    "selection": ["priority"],
    "executor": ["slots", "submit"],
}
CALLS = [(kind, method) for kind in METHODS for method in METHODS[kind]]


def failure(kind, method, body):
    """The message of a solve in which one method of one part is replaced."""
    part = type("Culprit", (BASES[kind],), {method: body})()
    options = {kind: [part] if kind == "rules" else part}
    with pytest.raises(skewbox.PluginError) as caught:
        skewbox.parse(RING).solve(
            threads=1, batch_size=4, node_limit=300, **{"executor": "serial", **options}
        )
    return str(caught.value)


def explode(*arguments):
    raise KeyError("boom")


@pytest.mark.parametrize(
    ("kind", "method"),
    [*CALLS, *((kind, "load") for kind in BASES), ("executor", "start"), ("executor", "stop")],
)
def test_a_part_that_raises_is_named(kind, method):
    message = failure(kind, method, lambda self, *arguments: explode())
    assert "Culprit" in message and "KeyError: 'boom'" in message


@pytest.mark.parametrize(("kind", "method"), CALLS)
@pytest.mark.parametrize("answer", ["text", np.zeros((2, 3, 5, 7))], ids=["text", "array"])
def test_a_part_that_returns_nonsense_is_named(kind, method, answer):
    assert "Culprit" in failure(kind, method, lambda *arguments: answer)


def hand_over(**changes):
    def apply(self, boxes, context):
        boxes.hand_over(replace(SkewedBoxes.from_boxes(boxes.box.copy()), **changes))

    return apply


def gradients(spoil):
    return lambda self, *arguments: spoil(Reverse.gradients(self, *arguments))


def rays(self, polytopes, costs):
    found = HighsSolver.solve(self, polytopes, costs)
    return LPSolutions(found.points, found.duals, found.infeasible.astype(float))


SLIPS = {
    "indices for a mask": ("rules", "apply", lambda s, boxes, c: boxes.discard(np.arange(1))),
    "an array for intervals": ("rules", "apply", lambda s, boxes, c: boxes.shrink(boxes.lower)),
    "one bound for all": ("rules", "apply", lambda s, boxes, c: boxes.raise_bound(0.0)),
    "NaN in a box": ("rules", "apply", lambda s, boxes, c: boxes.lower.fill(np.nan)),
    "a short mask": ("rules", "apply", lambda s, b, c: setattr(b, "alive", np.ones(7, bool))),
    "a singular frame": ("rules", "apply", hand_over(basis=np.ones((1, 2, 2)))),
    "a number for an incumbent": ("rules", "apply", lambda s, b, c: setattr(c, "incumbent", 1.0)),
    "one function's gradient": ("differentiation", "gradients", gradients(lambda g: g[:, 0])),
    "plain gradients": ("differentiation", "gradients", gradients(lambda g: g.midpoint)),
    "a point with its value": ("local", "minimize", lambda s, c, start, box: (start, 0.0)),
    "a skew basis": (
        "basis",
        "select",
        lambda s, g: Frames(2 * Svd().select(g).basis, Svd().select(g).weak),
    ),
    "no count of weak directions": (
        "basis",
        "select",
        lambda s, g: Frames(Svd().select(g).basis, None),
    ),
    "numbers for flags": ("lp", "solve", rays),
    "no such variable": ("branching", "choose", lambda s, b, c: (b.depth + 9, b.bound)),
    "no split points": ("branching", "choose", lambda s, b, c: (0 * b.depth, None)),
    "too few keys": ("selection", "priority", lambda s, bound, depth: bound[1:]),
    "no state": ("executor", "submit", lambda s, task, limit: answered("text")),
    "a failed task": ("executor", "submit", lambda s, task, limit: answered(OSError("boom"))),
}


@pytest.mark.parametrize("slip", SLIPS)
def test_a_likely_slip_is_named(slip):
    assert "Culprit" in failure(*SLIPS[slip])


@pytest.mark.parametrize("hook", ["skewbox_incumbent", "skewbox_batch_done", "skewbox_finished"])
def test_an_event_hook_that_raises_is_named(plug, hook):
    plug("culprit", **{hook: lambda: explode()})
    with pytest.raises(skewbox.PluginError, match=f"plugin culprit failed in {hook}: KeyError"):
        skewbox.parse(RING).solve(node_limit=5)


def test_the_command_names_the_rule_without_a_traceback(plug, command, tmp_path):
    culprit = type("Culprit", (RangeTest,), {"apply": explode})
    plug("theirs", skewbox_rules=lambda: {"their-rule": culprit})
    (tmp_path / "ring.bch").write_text(RING)
    (tmp_path / "theirs.toml").write_text('extra_rules = ["their-rule"]')
    done = command("solve", "ring.bch", "--config", "theirs.toml")
    assert done.code == 2
    assert "their-rule" in done.err and "boom" in done.err and "Traceback" not in done.err
