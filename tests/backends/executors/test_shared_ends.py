"""The ends of ranges come out the same when workers share them."""

import threading

import numpy as np
import pytest
from test_dask_executor import client, eager  # noqa: F401

import skewbox
from skewbox._engine.worker import Worker
from skewbox_backends.executors.threads import Threads


def budget():
    """A linear program, whose ends a rule settles. Each variable runs from 0 to 12 / its price."""
    model, prices = skewbox.Model(), np.arange(1, 13)
    model.subject_to(prices @ model.vector("v", 12, 0, 99) <= 12)
    return model, {}, [(0, 12 / price) for price in prices]


def ellipse():
    """Each end needs a search, since the rules are weak."""
    model = skewbox.parse(
        "variables x in [-9,9]; y in [-9,9]; constraints (x-1)^2 + 4*(y-x)^2 <= 1; end"
    )
    options = {"rules": ["range"], "branching": "widest", "batch_size": 8, "range_eps": 0.05}
    return model, options, [(0, 2), (1 - 1.25**0.5, 1 + 1.25**0.5)]


@pytest.mark.parametrize(("case", "field"), [(budget, "call"), (ellipse, "subproblem")])
@pytest.mark.parametrize("kind", ["threads", "dask"])
def test_workers_take_part_and_the_ranges_are_right(case, field, kind, request, monkeypatch):
    def spy(worker, task, *times):
        shared.append(getattr(task, field) is not None and threading.get_ident() != engine)
        return run(worker, task, *times)

    shared, engine, run = [], threading.get_ident(), Worker.run
    monkeypatch.setattr(Worker, "run", spy)
    monkeypatch.setattr("skewbox._phases.ranges.ends.WORTH_SHARING", -1)
    monkeypatch.setattr("skewbox._engine.dispatch.LEAST_WORK", 0)
    monkeypatch.setattr("skewbox._engine.dispatch.FEWEST_TO_SHARE", 2)
    executor = eager(client=request.getfixturevalue("client")) if kind == "dask" else Threads()
    executor.delay, executor.time_slice = 0.0, 0.002
    model, options, ends = case()
    result = model.solve(goal="ranges", executor=executor, threads=2, time_limit=60, **options)
    assert result.status == "solved" and any(shared)
    for tracked, (lower, upper) in zip(result.tracked.values(), ends, strict=True):
        assert tracked.outer.lower <= lower + 1e-12 and upper - 1e-12 <= tracked.outer.upper
        for found in (tracked.outer, tracked.inner):
            assert found == pytest.approx(
                (lower, upper), abs=1.1 * options.get("range_eps", 1e-3) * (upper - lower)
            )
