import os
import socket
import threading
import time

import psutil
import pytest
from parabola import MANY_BOXES, MODEL, check_guarantees

import skewbox
from skewbox.plugin import FathomingRule
from skewbox_backends.executors.dask import Dask

distributed = pytest.importorskip("distributed")

QUICK = {**MANY_BOXES, "arithmetic": "numpy", "rules": ["hc4"], "eps": 2e-2}


class Eager(Dask):
    """Shares out at once and waits for its cluster, so that a small search reaches the workers."""

    time_slice = 0.002

    def start(self, job):
        super().start(job)
        while not self.slots() and self._keeper.is_alive():
            time.sleep(0.01)


def eager(**options):
    executor = Eager(**options)
    executor.delay = 0.0
    return executor


@pytest.fixture(autouse=True)
def endless_patience(monkeypatch):
    """So that it is Dask's executor that returns the boxes, not the engine's last resort."""
    monkeypatch.setattr("skewbox._engine.dispatch.OVERDUE_SLICES", 1e9)


@pytest.fixture
def client():
    loopback = "127.0.0.1:0"
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            processes=False,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": loopback},
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def rule_on_workers(action):
    """A rule that calls `action` only away from the engine. Being local, it is sent by value."""
    engine = os.getpid(), threading.get_ident()

    class OnWorkers(FathomingRule):
        def apply(self, boxes, context):
            if (os.getpid(), threading.get_ident()) != engine:
                action()

    return OnWorkers


def test_a_worker_process_killed_in_mid_task_loses_no_box(tmp_path):
    def die_once():
        (tmp_path / str(os.getpid())).touch()
        try:
            (tmp_path / "dead").touch(exist_ok=False)
        except FileExistsError:
            return
        psutil.Process().kill()

    me, addresses = psutil.Process(), set()
    others = set(me.children())

    def note_addresses(_):
        for process in {me, *me.children()} - others:
            try:
                sockets = psutil.Process(process.pid).net_connections()
            except psutil.Error:
                continue
            addresses.update(each.laddr.ip for each in sockets if each.status == "LISTEN")

    result = skewbox.solve(
        MODEL,
        executor=eager(workers=2),
        extra_rules=[rule_on_workers(die_once)],
        callback=note_addresses,
        **QUICK,
    )
    assert result.status == "solved"
    assert (tmp_path / "dead").exists() and len(list(tmp_path.iterdir())) >= 3
    assert addresses == {"127.0.0.1"}
    assert psutil.wait_procs(set(me.children()) - others, timeout=30)[1] == []
    check_guarantees(result)


@pytest.mark.parametrize("by", ["client", "scheduler"])
def test_the_users_cluster_is_used_and_left_as_it_was(by, client, tmp_path):
    executor = eager(**{by: client if by == "client" else client.scheduler.address})
    rule = rule_on_workers((tmp_path / "used").touch)
    result = skewbox.solve(MODEL, executor=executor, extra_rules=[rule], **QUICK)
    assert result.status == "solved" and (tmp_path / "used").exists()
    check_guarantees(result)
    for _ in range(3000):
        if not (left := [n for n in client.cluster.workers[0].plugins if "skewbox" in n]):
            break
        time.sleep(0.01)
    assert not left and client.submit(abs, -1).result() == 1


@pytest.mark.parametrize("loss", ["workers", "client"])
def test_the_engine_finishes_alone_when_the_cluster_goes(loss, client):
    executor, lost = eager(client=client), []

    def lose(_):
        if executor.slots() and not lost:
            lost.append(client.close() if loss == "client" else client.cluster.scale(0))

    result = skewbox.solve(MODEL, executor=executor, callback=lose, **QUICK)
    assert result.status == "solved" and lost
    check_guarantees(result)


def test_a_limit_keeps_the_boxes_that_are_out(client):
    options = {**QUICK, "eps": 1e-20, "node_limit": 60}
    result = skewbox.solve(MODEL, executor=eager(client=client), **options)
    assert result.status == "limit"
    check_guarantees(result)


def test_a_rule_that_raises_on_a_worker_is_named(client):
    rule = rule_on_workers(lambda: 1 / 0)
    with pytest.raises(skewbox.PluginError, match=r"'OnWorkers'.*ZeroDivisionError"):
        skewbox.solve(MODEL, executor=eager(client=client), extra_rules=[rule], **QUICK)


def test_a_trivial_solve_starts_no_cluster(monkeypatch):
    monkeypatch.setattr(Dask, "start", lambda *_: pytest.fail("started"))
    model = skewbox.parse("variables x in [-1, 1]; minimize x^2;")
    assert skewbox.solve(model, executor="dask").status == "solved"


def test_an_address_with_no_scheduler_is_reported_before_the_solve(monkeypatch):
    monkeypatch.setattr("skewbox_backends.executors.dask.CONNECTION_TIMEOUT", 0.1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        executor = {"name": "dask", "scheduler": f"127.0.0.1:{unused.getsockname()[1]}"}
        with pytest.raises(skewbox.ConfigError, match="cannot reach"):
            skewbox.solve(MODEL, executor=executor, callback=pytest.fail)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "positive"),
        ({"workers": 2, "client": object()}, "only one"),
        ({"client": "text"}, "must be a distributed.Client"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(skewbox.ConfigError, match=message):
        skewbox.solve(MODEL, executor={"name": "dask", **options})
