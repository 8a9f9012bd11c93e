"""A user's function that can travel to another process with its fit."""

from __future__ import annotations

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from skewbox._base.errors import ResultError


@dataclass(frozen=True)
class Portable:
    """Pickles even a lambda. One that cannot be pickled is lost, and the rest of the fit is not."""

    function: Callable[..., Any] | None

    def __call__(self, *arguments: Any) -> Any:
        if self.function is None:
            raise ResultError("this needs the fitted function, which could not be pickled")
        return self.function(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        try:
            return _unpickle, (cloudpickle.dumps(self.function),)
        except Exception:  # it may hold a lock, an open file, or anything else
            return Portable, (None,)


def _unpickle(content: bytes) -> Portable:
    return Portable(pickle.loads(content))
