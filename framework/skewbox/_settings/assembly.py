"""Putting a solver together from a configuration."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from skewbox._base.errors import ConfigError, PluginError
from skewbox._evaluation.equations.integrator import Integrator
from skewbox._evaluation.evaluator import Arithmetic
from skewbox._parts.context import CutGenerator, LocalOptimizer
from skewbox._parts.faults import attributed_to
from skewbox._parts.interfaces import BasisSelector, Differentiation, LPSolver, NodeSelection
from skewbox._parts.rules import Branching, FathomingRule, Heuristic
from skewbox._problem.equation import Equation
from skewbox._settings.checks import checked, unknown
from skewbox._settings.choices import Chooser
from skewbox._settings.config import DEFAULT_STRATEGY, LISTS, PARTS, Config, Spec, overlay
from skewbox._settings.plugins import KINDS

# For a strategy that, like the built-in ones, may leave the backends open.
BACKENDS = {
    "arithmetic": "native",
    "differentiation": "reverse",
    "integrator": "taylor",
    "local": "auto",
    "lp": "auto",
    "executor": "threads",
}
COMPILED_CUTS = ("gomory", "mir", "cover")


@dataclass(frozen=True, eq=False)
class Parts:
    """One worker's instances."""

    arithmetic: Arithmetic
    differentiation: Differentiation
    integrator: Integrator
    local: LocalOptimizer
    basis: BasisSelector
    lp: LPSolver
    branching: Branching
    selection: NodeSelection
    heuristics: list[Heuristic]
    cuts: list[CutGenerator]
    rules: list[tuple[str, FathomingRule]]  # each with a label of its own


def resolve(config: Config) -> Config:
    """The same configuration with a checked `Choice` for every part and rule."""
    chooser = Chooser(config.skip_rules, config.rule_options)
    preset = BACKENDS | preset_of(chooser, DEFAULT_STRATEGY) | preset_of(chooser, config.strategy)
    chosen: dict[str, Any] = {}
    for key in PARTS:
        spec = overlay(preset.get(key), getattr(config, key))
        if key == "lp" and spec == "auto" and not chosen["arithmetic"].source.compiled:
            spec = "highs"  # a run that needs no compiler for its arithmetic needs none at all
        chosen[key] = chooser.part(KINDS[key], spec)
    preset = {"cuts": COMPILED_CUTS if chosen["arithmetic"].source.compiled else ()} | preset
    for key in LISTS:
        specs = preset.get(key, ()) if getattr(config, key) is None else getattr(config, key)
        chosen[key] = tuple(chooser.part(KINDS[key], spec) for spec in specs)
    listed = preset.get("rules", ()) if config.rules is None else config.rules
    rules = chooser.rules([*listed, *config.extra_rules])
    chooser.check_rule_names()
    return replace(config, **chosen, rules=rules, extra_rules=(), skip_rules=(), rule_options={})


def preset_of(chooser: Chooser, strategy: str) -> dict[str, Spec]:
    """The parts and rules that a strategy picks."""
    offer = chooser.offer(KINDS["strategy"], strategy)
    try:
        preset = checked(offer.value, Mapping[str, Any], "it")
        for key in preset.keys() - {*PARTS, *LISTS, "rules"}:
            raise unknown("part", key, (*PARTS, *LISTS, "rules"))
        for key in (*LISTS, "rules"):
            checked(preset.get(key, ()), Sequence[Any], key)
    except ConfigError as error:
        raise PluginError(
            f"the strategy {strategy!r} of plugin {offer.plugin} is malformed: {error}"
        ) from None
    return preset


def build_parts(resolved: Config) -> Parts:
    """Fresh, loaded instances for one worker. Objects that the user passed are used as they are."""
    seen: Counter[str] = Counter()
    rules = []
    for choice in resolved.rules or ():
        seen[choice.name] += 1
        count = seen[choice.name]
        rules.append((choice.name if count == 1 else f"{choice.name}#{count}", choice.build()))
    parts = {key: getattr(resolved, key).build() for key in PARTS if key != "executor"}
    lists = {key: [choice.build() for choice in getattr(resolved, key)] for key in LISTS}
    for part in itertools.chain(parts.values(), *lists.values(), (rule for _, rule in rules)):
        if Equation.in_use or not isinstance(part, Integrator):
            with attributed_to("loading a part"):
                part.load()
    parts.update(lists)
    return Parts(**parts, rules=rules)
