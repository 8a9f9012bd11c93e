"""A Dask cluster on this machine's loopback interface."""

from __future__ import annotations

import contextlib
import logging
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import distributed
from distributed.utils import silence_logging_cmgr

LOOPBACK = "127.0.0.1"
RESTARTS = 3  # for each worker
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class LoopbackCluster:
    """A scheduler in this process, and workers of one thread each.

    The workers are started as commands, not by `multiprocessing`, so the user's script is not run
    again in them. They have a session of their own, so Ctrl-C reaches only the engine, and they
    end when their scheduler is gone.
    """

    def __init__(self, size: int) -> None:
        self._restarts = RESTARTS * size
        self._processes: list[subprocess.Popen[bytes]] = []
        with contextlib.ExitStack() as stack:
            # The cluster's own silence ends before its last connections do, and they complain.
            stack.enter_context(silence_logging_cmgr(logging.CRITICAL))
            self._folder = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="skewbox-", ignore_cleanup_errors=True)
            )
            self._log = Path(self._folder, "workers.log")
            cluster = distributed.LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                protocol="tcp",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": f"{LOOPBACK}:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            stack.enter_context(cluster)
            self._address = cluster.scheduler_address
            self.client = distributed.Client(cluster, set_as_default=False)
            stack.callback(self.client.close)
            stack.callback(self._kill)
            self._processes.extend(self._launch() for _ in range(size))
            self.close = stack.pop_all().close

    def replace_dead(self) -> None:
        """Start a worker for each that has died, unless they keep dying."""
        for place, process in enumerate(self._processes):
            if process.poll() is not None and self._restarts:
                self._restarts -= 1
                self._processes[place] = self._launch()
        if all(process.returncode is not None for process in self._processes):
            last_line = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise ChildProcessError(f"its workers keep dying. {last_line}")

    def _launch(self) -> subprocess.Popen[bytes]:
        command = [
            sys.executable,
            "-P",
            "-m",
            "distributed.cli.dask_worker",
            self._address,
            "--host",
            LOOPBACK,
            "--no-dashboard",
            "--dashboard-address",
            f"{LOOPBACK}:0",
            "--no-nanny",
            "--nthreads",
            "1",
            "--memory-limit",
            "0",
            "--death-timeout",
            "20",
            "--local-directory",
            self._folder,
        ]
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        with self._log.open("ab") as log:
            return subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                env={**os.environ, **ONE_THREAD, "PYTHONPATH": path},
            )

    def _kill(self) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.wait()
