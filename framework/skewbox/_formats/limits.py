"""How much a model file may ask for. Each limit is far above what the solver can finish."""

from __future__ import annotations

from skewbox._base.errors import ModelError

MAX_FILE_BYTES = 64 * 2**20  # after decompression
MAX_LINES = 5_000_000
MAX_VARIABLES = 1_000_000
MAX_CONSTRAINTS = 1_000_000
MAX_NESTING = 10_000  # of brackets, operators, loops and function calls
MAX_STEPS = 3_000_000  # operations that loops, sums, calls and arrays expand to


def check(count: int, limit: int, what: str) -> None:
    """Refuse a `count` of `what` that is past its `limit`."""
    if count > limit:
        raise ModelError(f"the model is past the limit of {limit:,} {what}")
