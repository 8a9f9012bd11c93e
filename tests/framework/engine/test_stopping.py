import signal
from types import SimpleNamespace

import numpy as np
import pytest
from parabola import ENDLESS, MODEL, check_guarantees

import skewbox
from skewbox._engine import limits
from skewbox._parts import context as context_module
from skewbox.plugin import FathomingRule, Interval, Polytopes, make_context


@pytest.fixture
def usual_interrupt():
    """A shell starts a background job, as a test run may be, with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("limit", "word"),
    [
        ({"time_limit": 0}, "time"),
        ({"time_limit": 0.08}, "time"),
        ({"node_limit": 0}, "node"),
        ({"node_limit": 500}, "node"),
        ({"memory_limit": 1}, "memory"),
    ],
)
def test_a_limit_keeps_the_guarantees(limit, word, threads):
    result = skewbox.solve(MODEL, threads=threads, **limit, **ENDLESS)
    assert result.status == "limit" and f"{word} limit" in result.message
    check_guarantees(result)


@pytest.mark.parametrize("nodes", [1, 5, 17])
def test_one_thread_stops_at_exactly_the_node_limit(nodes):
    result = skewbox.solve(MODEL, threads=1, node_limit=nodes, eps=1e-6)
    assert (result.status, result.stats.nodes) == ("limit", nodes)
    check_guarantees(result)


def test_the_memory_limit_leaves_room_to_end_the_run(monkeypatch):
    process = SimpleNamespace(memory_info=lambda: SimpleNamespace(rss=60 * limits.MEGABYTE))
    monkeypatch.setattr(limits.psutil, "Process", lambda: process)
    config = skewbox.Config(memory_limit=100)
    assert limits.Limits(config).check(0, reserve=39 * limits.MEGABYTE) is None
    assert "100 MB" in limits.Limits(config).check(0, reserve=41 * limits.MEGABYTE)


def test_the_time_limit_leaves_time_to_end_the_run():
    config = skewbox.Config(time_limit=1000)
    assert limits.Limits(config).check(0, reserve=10 * limits.ENDING_RATE) is None
    assert "time" in limits.Limits(config).check(0, reserve=1001 * limits.ENDING_RATE)


def test_a_container_lowers_the_memory_of_the_machine(tmp_path, monkeypatch):
    (tmp_path / "none").write_text("max\n")
    (tmp_path / "some").write_text("1000\n")
    paths = [tmp_path / name for name in ("missing", "none", "some")]
    monkeypatch.setattr(limits, "CONTAINER_LIMITS", paths)
    assert limits.machine_memory() == 1000


def test_running_out_of_memory_is_a_limit():
    class Greedy(FathomingRule):
        def apply(self, boxes, context):
            if len(boxes) > 20:
                raise MemoryError

    result = skewbox.solve(MODEL, extra_rules=[Greedy], **ENDLESS)
    assert result.status == "limit" and "memory" in result.message
    check_guarantees(result)


def interrupting(times):
    def callback(progress):
        for _ in range(times * (progress.nodes > 100)):
            signal.raise_signal(signal.SIGINT)

    return callback


def test_ctrl_c_is_a_limit_and_the_handler_is_put_back(usual_interrupt):
    result = skewbox.solve(MODEL, callback=interrupting(1), **ENDLESS)
    assert result.status == "limit" and "interrupted" in result.message
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    check_guarantees(result)


def test_a_second_ctrl_c_raises(usual_interrupt):
    with pytest.raises(KeyboardInterrupt):
        skewbox.solve(MODEL, callback=interrupting(2), **ENDLESS)


def test_a_handler_of_the_programs_own_stays_in_place(usual_interrupt):
    calls = []
    signal.signal(signal.SIGINT, lambda *_: calls.append(1))
    result = skewbox.solve(MODEL, callback=interrupting(1), node_limit=300, **ENDLESS)
    assert calls and "node limit" in result.message


def test_many_costs_on_one_polytope_go_in_slices_that_a_stop_can_end(monkeypatch):
    monkeypatch.setattr(context_module, "LP_WORK", 1)
    context = make_context(MODEL)
    square = Polytopes(
        np.array([0, 2]),
        np.arange(2),
        np.ones((1, 2)),
        np.zeros(2),
        Interval([[-5.0]], [[5.0]]),
        Interval(-np.ones((1, 2)), np.ones((1, 2))),
    )
    costs = np.random.default_rng(0).normal(size=(1, 40, 2))
    assert context.solve_lps(square, costs).points == pytest.approx(-np.sign(costs))

    solve = context.lp.solve

    def solve_and_stop(*arguments):
        context.deadline = -np.inf
        return solve(*arguments)

    monkeypatch.setattr(context.lp, "solve", solve_and_stop)
    answered = np.isfinite(context.solve_lps(square, costs).points[0, :, 0])
    assert answered.sum() == context_module.FEWEST_COSTS
