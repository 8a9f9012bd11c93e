"""Naming the part behind a failure."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from types import TracebackType

from skewbox._base.errors import PluginError, SkewboxError
from skewbox._base.part import Part
from skewbox._evaluation.evaluator import Evaluator


@contextmanager
def attributed_to(label: str, suspect: Part | None = None) -> Iterator[None]:
    """Turn an unexpected exception into a PluginError that names the part it came from.

    One that comes from no part's code is laid to the `suspect`, whose answer was being read.
    """
    try:
        yield
    except (SkewboxError, MemoryError):
        raise
    except Exception as error:
        part = _innermost_part(error.__traceback__) or suspect
        where = f" (in {type(part).__module__}.{type(part).__qualname__})" if part else ""
        raise PluginError(f"{label}{where} raised {type(error).__name__}: {error}") from error


def _innermost_part(traceback: TracebackType | None) -> Part | None:
    part = None
    while traceback is not None:
        owner = traceback.tb_frame.f_locals.get("self")
        owner = owner.arithmetic if isinstance(owner, Evaluator) else owner
        part = owner if isinstance(owner, Part) else part
        traceback = traceback.tb_next
    return part


def expect(condition: bool, part: object, fault: str) -> None:
    """Refuse a malformed answer."""
    if not condition:
        raise PluginError(f"{type(part).__module__}.{type(part).__qualname__} {fault}")
