"""Naming the part behind a failure."""

from __future__ import annotations

from contextlib import ContextDecorator
from types import TracebackType

from skewbox._base.errors import PluginError, SkewboxError
from skewbox._base.part import Part
from skewbox._evaluation.evaluator import Evaluator


class attributed_to(ContextDecorator):
    """Turn an unexpected exception into a PluginError that names the part it came from.

    One that comes from no part's code is laid to the `suspect`, whose answer was being read.
    """

    def __init__(self, label: str, suspect: Part | None = None) -> None:
        self._label, self._suspect = label, suspect

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: object, traceback: TracebackType | None) -> None:
        if isinstance(error, Exception) and not isinstance(error, SkewboxError | MemoryError):
            part = _innermost_part(traceback) or self._suspect
            where = f" (in {type(part).__module__}.{type(part).__qualname__})" if part else ""
            cause = f"{type(error).__name__}: {error}"
            raise PluginError(f"{self._label}{where} raised {cause}") from error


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
