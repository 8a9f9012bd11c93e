"""Planning the runs of a comparison, and making them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from skewbox._base.errors import ConfigError
from skewbox._compare.comparison import Comparison
from skewbox._compare.run import Run
from skewbox._engine.events import Callback
from skewbox._formats import read
from skewbox._model.model import Model
from skewbox._result.result import Result
from skewbox._settings.assembly import build_parts, resolve
from skewbox._settings.checks import checked
from skewbox._settings.config import LIMITS, Config, Source, make_config
from skewbox._settings.plugins import KINDS, offers
from skewbox._solving.solve import solve

DEFAULT_SECONDS = 10.0  # the coordinate strategy would not finish on a line of optima

ModelSource: TypeAlias = Model | str | os.PathLike[str]
Models: TypeAlias = ModelSource | Iterable[ModelSource] | Mapping[str, ModelSource]
Configs: TypeAlias = Source | Iterable[Source] | Mapping[str, Source]


@dataclass(frozen=True, eq=False)
class Job:
    """A run that is still to be made."""

    model_name: str
    config_name: str
    model: Model
    config: Config


def compare(
    models: Models,
    configs: Configs = None,
    *,
    eps: float | Iterable[float] | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> Comparison:
    """Solve each model with each configuration at each tolerance `eps`, under one budget.

    `models` are models or paths. `configs` are names of strategies, `Config`s, dicts of options or
    paths of TOML files; by default, every installed strategy. Either may be a dict keyed by the
    names to show. `options` hold for every run and alone set the limits; with no limit on time or
    nodes, a run gets 10 seconds. Ctrl-C returns the runs made so far.
    """
    jobs = plan(models, configs, eps, options)
    return carry_out(jobs, lambda job: solve(job.model, job.config, callback=callback))


def plan(models: Models, configs: Configs, eps: Any, options: Mapping[str, Any]) -> list[Job]:
    """Every run, with all files read and all options checked before the first starts."""
    budget: dict[str, Any] = dict.fromkeys(LIMITS)
    if "time_limit" not in options and options.get("node_limit") is None:
        budget["time_limit"] = DEFAULT_SECONDS
    listed = list(offers(KINDS["strategy"])) if configs is None else configs
    variants = [
        (name, config)
        for name, source in _named(listed, "configuration").items()
        for config in _at_tolerances(_config(source, budget | dict(options)), eps)
    ]
    read_models = {
        name: source if isinstance(source, Model) else read(source)
        for name, source in _named(models, "model").items()
    }
    return [
        Job(model_name, config_name, model, config)
        for model_name, model in read_models.items()
        for config_name, config in variants
    ]


def carry_out(jobs: Sequence[Job], solver: Callable[[Job], Result]) -> Comparison:
    """Make the runs one after another, so that none takes time from another."""
    runs = []
    try:
        for job in jobs:
            result = solver(job)
            runs.append(Run(job.model_name, job.config_name, job.config.eps, result))
            if _was_interrupted(result):
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        if not runs:
            raise
        return Comparison(tuple(runs), interrupted=True)
    return Comparison(tuple(runs))


def _was_interrupted(result: Result) -> bool:
    return result.status == "limit" and "interrupted" in result.message


def _config(source: Any, options: Mapping[str, Any]) -> Config:
    if isinstance(source, str) and not source.lower().endswith(".toml"):
        source = {"strategy": source}
    config = make_config(source, **options)
    if config.checkpoint is not None:
        raise ConfigError("the runs of a comparison cannot use a checkpoint")
    build_parts(resolve(config))
    return config


def _at_tolerances(config: Config, eps: Any) -> list[Config]:
    if eps is None:
        return [config]
    values = list(eps) if isinstance(eps, Iterable) and not isinstance(eps, str) else [eps]
    if not values:
        raise ConfigError("eps must hold at least one tolerance")
    distinct = dict.fromkeys(checked(value, float, "eps") for value in values)
    return [replace(config, eps=value) for value in distinct]


def _named(sources: Any, noun: str) -> dict[str, Any]:
    """The sources by the names to show, which are made distinct."""
    if isinstance(sources, Mapping):
        named = {str(name): source for name, source in sources.items()}
    else:
        if isinstance(sources, str) or not isinstance(sources, Iterable):
            sources = [sources]
        named, seen = {}, Counter[str]()
        for source in sources:
            name = stem = _name(source, noun)
            while name in named:
                seen[stem] += 1
                name = f"{stem}#{seen[stem] + 1}"
            named[name] = source
    if not named:
        raise ConfigError(f"a comparison needs at least one {noun}")
    return named


def _name(source: Any, noun: str) -> str:
    if isinstance(source, str | os.PathLike):
        return Path(source).stem
    if isinstance(source, Mapping):
        return str(source.get("strategy", noun))
    return source.strategy if isinstance(source, Config) else noun
