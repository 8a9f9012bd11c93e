"""Optional dependencies."""

from __future__ import annotations

import importlib
from types import ModuleType

from skewbox._base.errors import SkewboxError


class MissingExtraError(SkewboxError, ImportError):
    """A feature needs a package that is not installed."""


def require(module: str, extra: str, *, project: str = "Skewbox") -> ModuleType:
    """Import `module`, or name the `extra` of a `project` that brings it, and how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"this needs the extra '{extra}', which is not installed ({error}): run "
            f"`pip install {module.partition('.')[0]}`, or "
            f'`pip install ".[{extra}]"` in a checkout of {project}'
        ) from error
