"""The real command, ended by real signals."""

import os
import random
import signal
import subprocess
import sys
import time

import pytest
from parabola import MANY_BOXES, MODEL, TEXT, check_guarantees

import skewbox

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

COMMAND = [
    sys.executable,
    "-m",
    "skewbox",
    "solve",
    "model.bch",
    "--json",
    "result.json",
    "--quiet",
    "--checkpoint",
    "run.checkpoint",
    "--resume",
    "--eps",
    "1e-20",
    "--threads",
    "2",
    "--arithmetic",
    "numpy",
    "--rules",
    "hc4",
    "--local",
    "none",
    "--set",
    "batch_size=16",
    "--set",
    "checkpoint_interval=0",
]


def end_command(folder, number, pause):
    """Start the command, and send it a signal some time after it has first saved."""
    path = folder / "run.checkpoint"

    def version():
        return path.exists() and path.stat().st_mtime_ns

    (folder / "model.bch").write_text(TEXT)
    before = version()
    with subprocess.Popen(
        COMMAND,
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while version() == before:
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.005)
            time.sleep(pause)
            process.send_signal(number)
            assert "Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    return process.returncode


def resume(folder, **options):
    path = folder / "run.checkpoint"
    return skewbox.solve(MODEL, checkpoint=path, resume=True, **MANY_BOXES, **options)


def test_a_run_killed_at_random_moments_loses_no_solution(tmp_path):
    moments, nodes = random.Random(0), 0
    for _ in range(2):
        assert end_command(tmp_path, signal.SIGKILL, moments.uniform(0, 0.2)) == -signal.SIGKILL
        saved = resume(tmp_path, eps=1e-20, node_limit=0)
        assert saved.stats.nodes > nodes
        nodes = saved.stats.nodes
        check_guarantees(saved)
    result = resume(tmp_path, eps=1e-2)
    assert result.status == "solved"
    check_guarantees(result)


def test_ctrl_c_gives_a_result_and_a_checkpoint(tmp_path):
    assert end_command(tmp_path, signal.SIGINT, 0.1) == 3
    result = skewbox.load_result(tmp_path / "result.json")
    assert result.status == "limit" and "interrupted" in result.message
    assert resume(tmp_path, node_limit=0).stats.nodes == result.stats.nodes
    check_guarantees(result)
