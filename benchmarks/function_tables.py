"""What a function costs with a kernel of its own, with tables, and in Arb.

    python benchmarks/function_tables.py

The three are tanh's kernel, and a copy of tanh's record under the arithmetics `native` and `numpy`.
"""

from __future__ import annotations

import dataclasses
import time

import numpy as np

import skewbox
from skewbox.plugin import Function, Interval, Node, Op, Tape, make_context


def seconds(arithmetic: str, op: Op, boxes: Interval) -> float:
    """Of processor time, to enclose the function on each interval once."""
    context = make_context(skewbox.parse("variables x; minimize x;"), arithmetic=arithmetic)
    tape = Tape.of(1, [Node(Op.VARIABLE), Node(op, 0)], [1])
    evaluator = context.evaluator.arithmetic.evaluator(tape)
    start = time.process_time()
    evaluator.enclose(boxes)
    return time.process_time() - start


def main() -> None:
    record = Op.TANH.record
    fields = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)}
    copy = Op.of(Function(**fields | {"name": "copy"}))
    lower = np.random.default_rng(0).uniform(-8, 8, (100_000, 1))
    boxes = Interval(lower, lower + 0.1)
    first = seconds("native", copy, boxes)
    kernel, tables = (min(seconds("native", op, boxes) for _ in range(5)) for op in (Op.TANH, copy))
    in_arb = 100 * seconds("numpy", copy, boxes[:1000])
    print(f"making the tables: {first - tables:.2f} s")
    for name, total in (("kernel", kernel), ("tables", tables), ("Arb", in_arb)):
        print(f"{name}: {total * 1e4:.0f} ns each, {total / kernel:.1f} times the kernel")


if __name__ == "__main__":
    main()
