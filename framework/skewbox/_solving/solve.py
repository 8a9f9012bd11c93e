"""The entry point: from a model and a configuration to a result."""

from __future__ import annotations

import math
import os
import signal
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from skewbox._base.collector import uncollected
from skewbox._base.deadline import abandoned_at
from skewbox._base.errors import ConfigError, ModelError
from skewbox._base.files import PathLike, check_writable
from skewbox._engine.checkpoint import Checkpoint
from skewbox._engine.events import Events, Silence, events
from skewbox._engine.limits import Limits
from skewbox._engine.run import Run
from skewbox._engine.worker import Job, Worker
from skewbox._formats import read
from skewbox._formats.source import ModelWarning
from skewbox._model.fractions import with_fractions
from skewbox._model.model import Model
from skewbox._numerics.floating_point import check_environment
from skewbox._parts.context import Context
from skewbox._parts.faults import attributed_to
from skewbox._phases.conclusion import Conclusion
from skewbox._phases.optimum import find_optimum
from skewbox._phases.ranges.phase import find_ranges
from skewbox._phases.start import start_point, try_start
from skewbox._presolve.build import build_problem
from skewbox._problem.quantities import Quantity
from skewbox._result.result import Result
from skewbox._settings.assembly import Parts, build_parts, resolve
from skewbox._settings.config import Config, make_config
from skewbox._settings.hooks import Progress
from skewbox._settings.record import describe
from skewbox._solving import caveats, conflicts
from skewbox._solving.build import build_result
from skewbox._solving.tracking import quantities, tracked_expressions
from skewbox._solving.unsearched import unsearched

Source = Model | str | os.PathLike[str]
Settings = Config | str | os.PathLike[str] | None


def solve(
    model: Source,
    config: Settings = None,
    *,
    callback: Callable[[Progress], object] | None = None,
    certificate: PathLike | None = None,
    start: Mapping[Any, float] | None = None,
    **options: Any,
) -> Result:
    """Find every solution of a model, or of the model in a file, with proof.

    `config` is a `Config` or a TOML file, and `options` override its fields. `callback` gets the
    progress after each batch, and may raise StopIteration to end the run as a limit does.
    `certificate` is a file to write a proof of the answer to, for `skewbox check`.
    `start` proposes the first incumbent, by the values of some or all variables.
    """
    prepared = _prepare(model, config, options)
    if certificate is not None:
        _check_destination(certificate, model, config, prepared[1].checkpoint)
    return _solve(*prepared, events(callback), True, certificate, start)


def solve_quietly(model: Model, **options: Any) -> Result:
    """As `solve`, with no advice on the model: for one that the user did not write."""
    callback = options.pop("callback", None)
    return _solve(*_prepare(model, None, options), events(callback), advise=False)


def build_and_solve(
    model: Model, build: Callable[[], object], config: Config, sense: str, callback: Any = None
) -> tuple[Model | None, Result]:
    """Let `build` add the functions to a model's variables, and solve it, under one time limit.

    There is no model if the time ran out before it was whole.
    """
    start, limit, built = time.monotonic(), config.time_limit, False
    with abandoned_at(math.inf if limit is None else start + limit):
        build()
        built = True
    spent = round(time.monotonic() - start, 1)
    if not built:
        return None, give_up(model, config, spent, sense)
    left = None if limit is None else max(limit - spent, 0.0)
    return model, solve(model, config, callback=callback, time_limit=left)


def give_up(model: Model, config: Config, seconds: float, sense: str) -> Result:
    """The result for a model of which only the variables were built in time.

    Nothing identifies the whole model, so it has no fingerprint.
    """
    result = unsearched(model, resolve(config), tracked_expressions(model, config), seconds)
    return replace(result, fingerprint="", sense=sense)


def _solve(
    model: Model,
    settings: Config,
    parts: Parts,
    listeners: Events,
    advise: bool,
    certificate: PathLike | None = None,
    start: Mapping[Any, float] | None = None,
) -> Result:
    first = None if start is None else start_point(model, start)
    expressions = tracked_expressions(model, settings)
    if settings.track is not None:
        settings = replace(settings, track={name: repr(each) for name, each in expressions.items()})
    executor, record = settings.executor.build(), describe(settings)
    with ExitStack() as stack:
        with attributed_to("the executor"):
            executor.load()
        running = stack.enter_context(ExitStack())
        running.callback(attributed_to("the executor")(executor.stop))
        started = time.perf_counter()
        limits = Limits(settings)
        worker = rounded = None
        with uncollected(), abandoned_at(limits.deadline):
            if advise and not settings.fractions and (rounded := caveats.rounded_numbers(model)):
                warnings.warn(rounded, ModelWarning, stacklevel=3)
            worker = Worker(_job(model, settings, parts), parts)
        if worker is None:
            result = unsearched(model, settings, expressions, time.perf_counter() - started)
            if certificate is not None:
                result = _noting(result, "No certificate was written: the time ran out")
            listeners.finished(result)
            return result
        worker.context.deadline = limits.deadline
        stack.enter_context(limits.catching(signal.SIGINT, worker.interrupt))
        if settings.checkpoint is not None:
            stack.enter_context(limits.catching(signal.SIGTERM, worker.interrupt))
        tracked = quantities(expressions, len(model.variables), settings)
        with worker.computing():
            if first is not None and (fault := try_start(worker.context, model, first)):
                warnings.warn(fault, ModelWarning, stacklevel=3)
        run = Run(worker, executor, limits, listeners)
        conclusion = _phases(run, model, tracked, settings)
        running.close()
        with worker.computing():
            asked, context = settings.tolerances(), worker.context
            result = build_result(
                model, context.problem, conclusion, asked, record, started, context
            )
            caveat = rounded if result.status == "infeasible" else None
            if advise and result.status == "solved":
                caveat = caveats.idle_share(result) or caveats.coarse_tolerance(result, context)
            if advise and result.status == "infeasible":
                again = partial(_solve_silently, settings)
                nodes = result.stats.nodes
                subsets = conflicts.Filter(model, again, limits.deadline, node_limit=nodes + 3)
                culprits = conflicts.culprits(model, subsets, context, nodes)
                result = replace(result, message=result.message + culprits)
        shortfall = None
        if certificate is not None:
            from skewbox._solving.certificates.prover import certify

            shortfall = certify(certificate, model, expressions, result, run)
    if caveat is not None:
        result = replace(result, message=f"{result.message}, but {caveat}")
        if caveat is not rounded:
            warnings.warn(caveat, ModelWarning, stacklevel=3)
    if shortfall is not None:
        result = _noting(result, shortfall)
    listeners.finished(result)
    return result


def _check_destination(certificate: PathLike, *in_use: object) -> None:
    if not isinstance(certificate, str | os.PathLike):
        raise ConfigError(f"certificate must be the path of a file, not {certificate!r}")
    check_writable(certificate)
    for path in (each for each in in_use if isinstance(each, str | os.PathLike)):
        if os.path.realpath(path) == os.path.realpath(certificate):
            raise ConfigError(f"the certificate would overwrite {os.fspath(path)}")


def _solve_silently(like: Config, model: Model, **options: Any) -> Result:
    """With the backends of another solve, in this thread, and with no events."""
    kept = ("arithmetic", "differentiation", "local", "lp", "relax_equalities")
    settings = resolve(make_config(None, threads=1, **options))
    settings = replace(settings, **{name: getattr(like, name) for name in kept})
    return _solve(model, settings, build_parts(settings), Silence(None), advise=False)


def _noting(result: Result, shortfall: str) -> Result:
    """Say, in a warning too, where the certificate falls short."""
    warnings.warn(shortfall[0].lower() + shortfall[1:], ModelWarning, stacklevel=4)
    return replace(result, message=f"{result.message.rstrip('.')}. {shortfall}.")


def make_context(model: Source, config: Settings = None, **options: Any) -> Context:
    """The context that the parts of a solve would get, with no incumbent yet."""
    model, settings, parts = _prepare(model, config, options)
    return Worker(_job(model, settings, parts), parts).context


def _phases(run: Run, model: Model, tracked: list[Quantity], config: Config) -> Conclusion:
    """The optimum with its verdict, and then the tracked ranges."""
    checkpoint = None
    if config.checkpoint is not None:
        checkpoint = Checkpoint(config.checkpoint, model, run.worker.job, run.counts)
    conclusion = find_optimum(run, checkpoint)
    if tracked:
        conclusion = find_ranges(run, conclusion, tracked, config, checkpoint)
    if checkpoint:
        checkpoint.close()
    return conclusion


def _prepare(
    source: Source, config: Settings, options: dict[str, Any]
) -> tuple[Model, Config, Parts]:
    settings = resolve(make_config(config, **options))
    if isinstance(source, str | os.PathLike):
        source = read(source)
    if not isinstance(source, Model):
        raise ModelError(f"expected a Model or the path of a file, not {type(source).__name__}")
    parts = build_parts(settings)
    check_environment()
    return with_fractions(source) if settings.fractions else source, settings, parts


def _job(model: Model, config: Config, parts: Parts) -> Job:
    problem = build_problem(
        model, parts.arithmetic, relax_equalities=config.relax_equalities, presolve=config.presolve
    )
    if config.goal in ("ranges", "projection"):  # these begin with the optimum alone
        config = replace(config, goal="value", near=0.0, rel_near=0.0, track=None)
    return Job(problem, replace(config, track=None) if config.track else config)
