"""Keeping Python's cycle collector out of bulk work."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uncollected() -> Iterator[None]:
    """For building many small objects with no cycles: each pass would visit the whole model."""
    if enabled := gc.isenabled():  # or else another thread may be about to turn it on again
        gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
