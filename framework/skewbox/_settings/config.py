"""The one configuration, from Python, a TOML file or flags."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias, get_type_hints

from skewbox._base.errors import ConfigError, SkewboxError
from skewbox._parts.tolerances import Tolerances
from skewbox._settings.checks import checked, unknown

FORMAT = 1
DEFAULT_STRATEGY = "skewed"
PARTS = (
    "arithmetic",
    "differentiation",
    "integrator",
    "local",
    "basis",
    "lp",
    "branching",
    "selection",
    "executor",
)
LISTS = ("heuristics", "cuts")  # the options that hold several parts, other than rules

# A name, a table `{"name": ..., option: ...}`, a class or an instance.
Spec: TypeAlias = Any


@dataclass(frozen=True, kw_only=True)
class Config:
    """What to prove, under which limits, and with which parts. See docs/configuration.md.

    A part is a name, a table `{"name": ..., option: ...}`, a class or an object, and one left as
    None comes from the strategy. A table without a name sets options of the strategy's choice.
    """

    goal: Literal["all", "value", "ranges", "projection"] = "all"
    near: float = 0.0
    rel_near: float = 0.0
    track: Any = None  # variables or their names, or a dict of names and expressions
    range_eps: float | None = None  # None: 1e-3 for ranges, 1e-2 for a projection
    eps: float = 1e-4
    rel_eps: float = 1e-6
    eps_objective: float | None = None
    eps_equality: float | None = None
    eps_inequality: float | None = None
    relax_equalities: float = 0.0
    fractions: bool = False  # read 0.3333333333333333 as 1/3

    time_limit: float | None = None  # seconds
    node_limit: int | None = None
    memory_limit: float | None = None  # megabytes
    threads: int | None = None  # None: all cores
    seed: int = 0
    presolve: bool = True
    batch_size: int = 256

    checkpoint: str | Path | None = None
    checkpoint_interval: float = 60.0  # seconds
    resume: bool = False

    strategy: str = DEFAULT_STRATEGY
    arithmetic: Spec = None
    differentiation: Spec = None
    integrator: Spec = None
    local: Spec = None
    basis: Spec = None
    lp: Spec = None
    branching: Spec = None
    selection: Spec = None
    executor: Spec = None
    heuristics: Sequence[Spec] | None = None
    cuts: Sequence[Spec] | None = None
    rules: Sequence[Spec] | None = None
    extra_rules: Sequence[Spec] = ()  # run after `rules`
    skip_rules: Sequence[str] = ()  # left out, also inside composite rules
    rule_options: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by rule name

    def __new__(cls, /, **options: Any) -> Self:
        for key in options.keys() - ANNOTATIONS.keys():
            raise unknown("option", key, ANNOTATIONS)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for key, default in DEFAULTS.items():
            if (value := getattr(self, key)) is not default:
                object.__setattr__(self, key, _valid(key, value))
        if self.eps_objective == 0 and self.rel_eps == 0:
            raise ConfigError("eps_objective and rel_eps cannot both be 0")
        if self.goal == "value" and self.track is not None:
            raise ConfigError("the goal 'value' tracks nothing; use the goal 'ranges'")
        if self.resume and self.checkpoint is None:
            raise ConfigError("resume needs a checkpoint file to go on from")

    def tolerances(self) -> Tolerances:
        """The goal and the tolerances, with `eps` standing in for those that are not set."""
        objective, equality, inequality = (
            self.eps if value is None else value
            for value in (self.eps_objective, self.eps_equality, self.eps_inequality)
        )
        ranged = self.track is not None or self.goal in ("ranges", "projection")
        share = self.range_eps or (1e-2 if self.goal == "projection" else 1e-3)
        asked = (self.goal, self.near, objective, self.rel_eps, equality, inequality)
        return Tolerances(*asked, self.rel_near, share if ranged else 0.0)


ANNOTATIONS = get_type_hints(Config)
DEFAULTS = {option.name: option.default for option in fields(Config)}
LIMITS = {"time_limit", "node_limit", "memory_limit"}
POSITIVE = {"eps", "range_eps", "memory_limit", "threads", "batch_size"}

Source: TypeAlias = Config | Mapping[str, Any] | str | os.PathLike[str] | None


def _valid(key: str, value: Any) -> Any:
    if key not in ANNOTATIONS:
        raise unknown("option", key, ANNOTATIONS)
    if key in LIMITS and isinstance(value, float) and value == math.inf:
        return None
    value = checked(value, ANNOTATIONS[key], key)
    if key in (*PARTS, "track") or isinstance(value, bool) or not isinstance(value, int | float):
        return value
    if value < 0 or (value == 0 and key in POSITIVE):
        least = "positive" if key in POSITIVE else "0 or more"
        raise ConfigError(f"{key} must be {least}, not {value}")
    if value == math.inf:
        raise ConfigError(f"{key} must be finite")
    return value


def overlay(below: Spec, above: Spec) -> Spec:
    """The part `above`, keeping the options of `below` unless it names another part."""
    if above is None:
        return below
    if not isinstance(above, str | Mapping) or below is None:
        return above
    old = below if isinstance(below, Mapping) else {"name": below}
    new = above if isinstance(above, Mapping) else {"name": above}
    if "name" in old and "name" in new and old["name"] != new["name"]:
        return above
    merged = {**old, **new}
    return merged["name"] if merged.keys() == {"name"} else merged


def make_config(config: Source = None, /, **options: Any) -> Config:
    """A configuration, or the one in a TOML file, with `options` on top."""
    if config is None:
        return Config(**options)
    if isinstance(config, str | os.PathLike):
        return _read(Path(config), options)
    if isinstance(config, Mapping):
        return Config(**layered(checked(config, Mapping[str, Any], "config"), options))
    if not isinstance(config, Config):
        raise ConfigError(f"config must be a Config or the path of a TOML file, not {config!r}")
    return replace(config, **layered(vars(config), options)) if options else config


def layered(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    """The options of both; `above` wins, but the options of one part or rule add up."""
    merged = {**below, **above}
    for key in below.keys() & above.keys():
        if key in PARTS and above[key] is not None:
            merged[key] = overlay(below[key], above[key])
        elif key == "rule_options":
            old, new = (checked(side[key], ANNOTATIONS[key], key) for side in (below, above))
            merged[key] = {name: old.get(name, {}) | new.get(name, {}) for name in old | new}
    return merged


def _read(path: Path, options: Mapping[str, Any]) -> Config:
    from skewbox._formats.text import read_text
    from skewbox._settings.toml import parse_toml

    try:
        text = read_text(path, guess=False)
    except SkewboxError as error:
        raise ConfigError(str(error)) from error
    try:
        table = _respelled(parse_toml(text))
        if (version := table.pop("format", FORMAT)) != FORMAT:
            raise ConfigError(f"this release reads format {FORMAT}, not {version!r}")
        for key, value in table.items():
            _valid(key, value)
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"{path}: {error}") from None
    return Config(**layered(table, options))


def _respelled(table: Mapping[str, Any]) -> dict[str, Any]:
    """A file's options as Python spells them: a key may have any letter case, and - for _."""
    options = {}
    for typed, value in table.items():
        key = typed.lower().replace("-", "_")
        if key in options:
            raise ConfigError(f"the option {key!r} is given twice")
        options[key] = value.lower() if key == "goal" and isinstance(value, str) else value
    return options
