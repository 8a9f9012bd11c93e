"""The entry point: from a model and a configuration to a result."""

from __future__ import annotations

import os
import signal
import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from skewbox._base.errors import ModelError
from skewbox._engine.checkpoint import Checkpoint
from skewbox._engine.events import Events, events
from skewbox._engine.executor import Executor
from skewbox._engine.limits import Limits
from skewbox._engine.search import Search
from skewbox._engine.state import State
from skewbox._engine.worker import Job, Worker, load_parts
from skewbox._formats import read
from skewbox._formats.source import ModelWarning
from skewbox._model.fractions import describe_rounded, rounded_fractions, with_fractions
from skewbox._model.model import Model
from skewbox._numerics.floating_point import check_environment
from skewbox._parts.blame import blaming
from skewbox._parts.context import Context
from skewbox._presolve.build import build_problem
from skewbox._result.result import Result
from skewbox._settings.assembly import Parts, build_parts, resolve
from skewbox._settings.config import Config, make_config
from skewbox._settings.hooks import Progress
from skewbox._settings.record import describe
from skewbox._solving.build import build_result

Source = Model | str | os.PathLike[str]
Settings = Config | str | os.PathLike[str] | None


def solve(
    model: Source,
    config: Settings = None,
    *,
    callback: Callable[[Progress], object] | None = None,
    **options: Any,
) -> Result:
    """Find every solution of a model, or of the model in a file, with proof.

    `config` is a `Config` or a TOML file, and `options` override its fields. `callback` gets the
    progress after each batch, and may raise StopIteration to end the run as a limit does.
    """
    model, settings, parts = _prepare(model, config, options)
    rounded = None if settings.fractions else _warn_of_rounding(model)
    executor, record, listeners = settings.executor.build(), describe(settings), events(callback)
    with ExitStack() as stack:
        with blaming("the executor"):
            executor.load()
        running = stack.enter_context(ExitStack())
        running.callback(blaming("the executor")(executor.stop))
        started = time.perf_counter()
        limits = Limits(settings)
        job = _job(model, settings, parts)
        worker = Worker(job, parts)
        context = worker.context
        context.deadline = limits.deadline
        stack.enter_context(limits.catching(signal.SIGINT, worker.interrupt))
        if settings.checkpoint is not None:
            stack.enter_context(limits.catching(signal.SIGTERM, worker.interrupt))
        conclusion = _search(model, worker, executor, limits, listeners).run()
        running.close()
        if rounded and conclusion.status == "infeasible":
            conclusion = replace(conclusion, message=f"{conclusion.message}, but {rounded}")
        with worker.computing():
            result = build_result(
                model, job.problem, conclusion, context.tolerances, record, started, context
            )
    listeners.finished(result)
    return result


def make_context(model: Source, config: Settings = None, **options: Any) -> Context:
    """The context that the parts of a solve would get, with no incumbent yet."""
    model, settings, parts = _prepare(model, config, options)
    return Worker(_job(model, settings, parts), parts).context


def _search(
    model: Model, worker: Worker, executor: Executor, limits: Limits, listeners: Events
) -> Search:
    """A search from the root, or from the checkpoint."""
    job, state, checkpoint = worker.job, None, None
    if job.config.checkpoint is not None:
        checkpoint = Checkpoint(job.config.checkpoint, model, job)
        state = checkpoint.open()
    state = state or State.root(job.problem.bounds)
    limits.count_from(state.nodes)
    return Search(worker, executor, limits, listeners, state, checkpoint)


def _prepare(
    source: Source, config: Settings, options: dict[str, Any]
) -> tuple[Model, Config, Parts]:
    settings = resolve(make_config(config, **options))
    if isinstance(source, str | os.PathLike):
        source = read(source)
    if not isinstance(source, Model):
        raise ModelError(f"expected a Model or the path of a file, not {type(source).__name__}")
    parts = build_parts(settings)
    load_parts(parts)
    check_environment()
    return with_fractions(source) if settings.fractions else source, settings, parts


def _warn_of_rounding(model: Model) -> str | None:
    """Warn of numbers that were probably meant as fractions, and return the words."""
    if not (rounded := rounded_fractions(model)):
        return None
    words = describe_rounded(rounded)
    warnings.warn(words, ModelWarning, stacklevel=3)
    return words


def _job(model: Model, config: Config, parts: Parts) -> Job:
    problem = build_problem(
        model, parts.arithmetic, relax_equalities=config.relax_equalities, presolve=config.presolve
    )
    return Job(problem, config)
