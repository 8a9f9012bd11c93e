"""What a certificate costs as its tree grows tenfold: time, size, and the checker's memory.

    python -m benchmarks.certificates [--sizes N ...]

The model is the least value of a periodic function, on a stretch whose length is the size. Times
are CPU seconds, and the memory is the peak of what Python allocates during the check.
"""

from __future__ import annotations

import argparse
import gzip
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from benchmarks import common

import skewbox
import skewbox_check

RIPPLES = """variables x in [0, {size}]; y in [-2, 2];
    minimize sin(x)*cos(2*x) + sin(x + y)/2 + (y - cos(x))^2;"""
OPTIONS = {"goal": "value", "threads": 1, "time_limit": 3600}


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    answer = work()
    return time.process_time() - start, answer


def measure(size: int, path: Path) -> list[object]:
    model = skewbox.parse(RIPPLES.format(size=size))
    plain, result = timed(lambda: model.solve(**OPTIONS))
    proving, _ = timed(lambda: model.solve(certificate=path, **OPTIONS))
    checking, claim = timed(lambda: skewbox_check.check(path))
    tracemalloc.start()
    skewbox_check.check(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    nodes = 1 + 2 * gzip.decompress(path.read_bytes()).count(b'["split"')
    costs = [f"{seconds:.2f} s ({seconds / plain:.1f}×)" for seconds in (proving, checking)]
    sizes = [f"{count / 1000:,.0f} kB" for count in (path.stat().st_size, peak)]
    return [size, claim.status, result.stats.nodes, f"{plain:.2f} s", nodes, *costs, *sizes]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--sizes", type=int, nargs="+", default=[30, 300], metavar="N")
    header = ["size", "claim", "search's nodes", "solve", "proof's nodes", "with a certificate"]
    with tempfile.TemporaryDirectory() as folder:
        sizes, path = parser.parse_args(argv).sizes, Path(folder, "proof.gz")
        measure(1, path)  # which loads the kernels
        rows = [measure(size, path) for size in sizes]
    print(common.markdown([*header, "check", "file", "checker's memory"], rows, left=2))


if __name__ == "__main__":
    main()
