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

from skewbox._base.collector import uncollected
from skewbox._base.errors import ModelError
from skewbox._engine.checkpoint import Checkpoint
from skewbox._engine.conclusion import Conclusion
from skewbox._engine.events import Events, events
from skewbox._engine.executor import Executor, Shared
from skewbox._engine.limits import Limits
from skewbox._engine.progress import Reporter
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
from skewbox._problem.quantities import Quantity
from skewbox._result.result import Result
from skewbox._settings.assembly import Parts, build_parts, resolve
from skewbox._settings.config import Config, make_config
from skewbox._settings.hooks import Progress
from skewbox._settings.record import describe
from skewbox._solving.build import build_result
from skewbox._solving.reaching import find_reach
from skewbox._solving.tracking import quantities, tracked_expressions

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
    expressions = tracked_expressions(model, settings)
    if settings.track is not None:
        settings = replace(settings, track={name: repr(each) for name, each in expressions.items()})
    executor, record, listeners = settings.executor.build(), describe(settings), events(callback)
    with ExitStack() as stack:
        with blaming("the executor"):
            executor.load()
        running = stack.enter_context(ExitStack())
        running.callback(blaming("the executor")(executor.stop))
        started = time.perf_counter()
        limits = Limits(settings)
        with uncollected():
            worker = Worker(_job(model, settings, parts), parts)
        worker.context.deadline = limits.deadline
        stack.enter_context(limits.catching(signal.SIGINT, worker.interrupt))
        if settings.checkpoint is not None:
            stack.enter_context(limits.catching(signal.SIGTERM, worker.interrupt))
        tracked = quantities(expressions, len(model.variables), settings)
        conclusion = _run(model, tracked, settings, worker, executor, limits, listeners)
        running.close()
        conclusion = _with_caveats(conclusion, settings, rounded)
        with worker.computing():
            asked, context = settings.tolerances(), worker.context
            result = build_result(
                model, context.problem, conclusion, asked, record, started, context
            )
    listeners.finished(result)
    return result


def make_context(model: Source, config: Settings = None, **options: Any) -> Context:
    """The context that the parts of a solve would get, with no incumbent yet."""
    model, settings, parts = _prepare(model, config, options)
    return Worker(_job(model, settings, parts), parts).context


def _run(
    model: Model,
    tracked: list[Quantity],
    config: Config,
    worker: Worker,
    executor: Executor,
    limits: Limits,
    listeners: Events,
) -> Conclusion:
    """Search from the root or from the checkpoint, and then find the tracked ranges."""
    job, state, checkpoint = worker.job, None, None
    if config.checkpoint is not None:
        checkpoint = Checkpoint(config.checkpoint, model, job)
        state = checkpoint.open()
    state = state or State.root(job.problem.bounds)
    limits.count_from(state.nodes)
    shared, reporter = Shared(executor, job), Reporter(worker.context, listeners, limits)
    conclusion = Search(worker, shared, limits, reporter.report, state, checkpoint).run()
    if not tracked:
        return conclusion
    return find_reach(conclusion, tracked, config, worker, shared, limits, reporter, checkpoint)


def _with_caveats(conclusion: Conclusion, config: Config, rounded: str | None) -> Conclusion:
    """Where the answer is right but probably not the one that was meant, its message says so."""
    caveat = rounded if conclusion.status == "infeasible" else None
    idle = config.rel_near and not config.near and config.goal != "value"
    if idle and conclusion.status == "solved" and conclusion.lower <= 0 <= conclusion.upper:
        caveat = (
            "rel_near is a share of the optimum, which is 0 within tolerance, so it admits next to "
            "nothing more; give near (--near), an absolute amount"
        )
        warnings.warn(caveat, ModelWarning, stacklevel=3)
    if caveat is None:
        return conclusion
    return replace(conclusion, message=f"{conclusion.message}, but {caveat}")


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
    if config.goal in ("ranges", "projection"):  # these begin with the optimum alone
        config = replace(config, goal="value", near=0.0, rel_near=0.0, track=None)
    return Job(problem, replace(config, track=None) if config.track else config)
