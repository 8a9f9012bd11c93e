"""Telling plugins, the caller and the log how a solve goes."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import skewbox
from skewbox._base.errors import ConfigError
from skewbox._settings.hooks import Progress
from skewbox._settings.plugins import call

Callback = Callable[[Progress], object]

log = logging.getLogger("skewbox")


@dataclass(frozen=True)
class Events:
    """The engine's one outlet for news."""

    callback: Callback | None

    def incumbent(self, progress: Progress) -> None:
        _log(logging.INFO, "new incumbent", progress)
        _announce("skewbox_incumbent", progress=progress)

    def batch_done(self, progress: Progress) -> None:
        _log(logging.DEBUG, "batch done", progress)
        _announce("skewbox_batch_done", progress=progress)
        if self.callback is not None:
            self.callback(progress)

    def finished(self, result: skewbox.Result) -> None:
        log.info("finished: %s", result.status)
        _announce("skewbox_finished", result=result)


class Silence(Events):
    """For a solve that only explains another one's answer, and is no news."""

    def incumbent(self, progress: Progress) -> None:
        pass

    def batch_done(self, progress: Progress) -> None:
        pass

    def finished(self, result: skewbox.Result) -> None:
        pass


def events(callback: Callback | None = None) -> Events:
    """The outlet of one solve. `callback` gets the progress after each batch."""
    if callback is not None and not callable(callback):
        raise ConfigError(f"callback must be a function of one argument, not {callback!r}")
    return Events(callback)


def _announce(hook: str, **arguments: Any) -> None:
    for _ in call(hook, **arguments):
        pass


def _log(level: int, event: str, progress: Progress) -> None:
    log.log(
        level,
        "%s: optimum in [%r, %r], %d nodes, %d open boxes, %d regions, %.3f s",
        event,
        float(progress.lower),
        float(progress.upper),
        progress.nodes,
        progress.open_boxes,
        progress.regions,
        progress.seconds,
    )
