"""The text being read, and the place in it that errors and warnings name."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from skewbox._base.errors import ModelError

_MAX_WARNINGS = 20
_MAX_MESSAGE = 500


class ModelWarning(UserWarning):
    """A model file is valid, but may not mean what its author thinks."""


@dataclass
class Source:
    """A reader keeps `line` up to date, and raises plain `ModelError`s inside `locating`."""

    text: str
    name: str = ""
    line: int = 0  # from 1; 0 stands for the file as a whole
    _warnings: dict[str, None] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        """Keep a warning about the current line, to be issued if the whole file can be read."""
        if len(self._warnings) < _MAX_WARNINGS:
            self._warnings[self._located(message)] = None

    def forget_warnings(self) -> None:
        self._warnings.clear()

    @contextmanager
    def locating(self) -> Iterator[None]:
        try:
            yield
        except ModelError as error:
            raise ModelError(self._located(str(error))) from None
        for message in self._warnings:
            warnings.warn(message, ModelWarning, stacklevel=5)  # the caller of `read` or `parse`

    def _located(self, message: str) -> str:
        """A message quotes the file, which may hold endless names and control characters."""
        if len(message) > _MAX_MESSAGE:
            message = f"{message[: _MAX_MESSAGE // 2]}...{message[-_MAX_MESSAGE // 2 :]}"
        message = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
        place = ", ".join(filter(None, [self.name, f"line {self.line}" if self.line else ""]))
        return f"{place}: {message}" if place else message
