"""Finding the installed plugins, and what they offer."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from typing import Any

import pluggy

from skewbox._base.errors import PluginError, SkewboxError
from skewbox._model.functions import ELEMENTARY
from skewbox._settings.checks import suggestion
from skewbox._settings.hooks import Hooks, hookimpl

GROUP = "skewbox"


@dataclass(frozen=True)
class Kind:
    """One kind of thing that plugins offer."""

    noun: str
    hook: str
    interface: str = ""  # its abstract class, in `skewbox.plugin`


KINDS = {
    "strategy": Kind("strategy", "skewbox_strategies"),
    "rules": Kind("rule", "skewbox_rules", "FathomingRule"),
    "heuristics": Kind("heuristic", "skewbox_heuristics", "Heuristic"),
    "cuts": Kind("cut generator", "skewbox_cut_generators", "CutGenerator"),
    "arithmetic": Kind("arithmetic", "skewbox_arithmetics", "Arithmetic"),
    "differentiation": Kind("differentiation", "skewbox_differentiations", "Differentiation"),
    "integrator": Kind("integrator", "skewbox_integrators", "Integrator"),
    "local": Kind("local optimiser", "skewbox_local_optimizers", "LocalOptimizer"),
    "basis": Kind("basis selector", "skewbox_basis_selectors", "BasisSelector"),
    "lp": Kind("LP solver", "skewbox_lp_solvers", "LPSolver"),
    "branching": Kind("branching", "skewbox_branchings", "Branching"),
    "selection": Kind("node selection", "skewbox_node_selections", "NodeSelection"),
    "executor": Kind("executor", "skewbox_executors", "Executor"),
}


@dataclass(frozen=True)
class Offer:
    """A class, its `"module:Class"` path or a strategy, and the plugin that offers it."""

    plugin: str
    value: Any


@dataclass(frozen=True)
class Installed:
    """The registered plugins, and the versions of the distributions that hold them."""

    manager: pluggy.PluginManager
    versions: dict[str, str]


class _BuiltIn:
    """What the framework itself offers."""

    @hookimpl
    def skewbox_functions(self) -> Mapping[str, Any]:
        from skewbox._model.special import SPECIAL

        return ELEMENTARY | SPECIAL


@functools.cache
def installed() -> Installed:
    """Load the entry points, once per process."""
    found = Installed(pluggy.PluginManager(GROUP), {})
    found.manager.add_hookspecs(Hooks)
    register(found.manager, _BuiltIn(), GROUP)
    for entry in metadata.entry_points(group=GROUP):
        name = entry.value
        if entry.dist is not None and entry.dist.name != GROUP:
            found.versions[entry.dist.name] = entry.dist.version
            name += f" (from {entry.dist.name})"
        try:
            plugin = entry.load()
        except Exception as error:
            raise failure(f"plugin {name} cannot be imported", error) from error
        if not found.manager.is_registered(plugin):
            register(found.manager, plugin, name)
    return found


def register(manager: pluggy.PluginManager, plugin: object, name: str) -> None:
    """Add a plugin, refusing one that implements a hook that does not exist."""
    try:
        manager.register(plugin, name)
    except (pluggy.PluginValidationError, ValueError) as error:
        raise PluginError(f"plugin {name} is malformed: {error}") from error
    for hook in manager.get_hookcallers(plugin) or ():
        if not hook.has_spec() and not all(impl.optionalhook for impl in hook.get_hookimpls()):
            known = (key for key in vars(Hooks) if key.startswith("skewbox_"))
            raise PluginError(
                f"plugin {name} implements the unknown hook {hook.name!r}; "
                + suggestion(hook.name, known)
            )


def failure(what: str, error: Exception) -> PluginError:
    """The error for an exception in a plugin's code."""
    return PluginError(f"{what}: {type(error).__name__}: {error}")


def call(hook: str, **arguments: Any) -> Iterator[tuple[str, Any]]:
    """Each plugin's name and answer. Unlike pluggy's own loop, this names one that fails."""
    for impl in reversed(getattr(installed().manager.hook, hook).get_hookimpls()):
        try:
            answer = impl.function(*(arguments[name] for name in impl.argnames))
        except Exception as error:
            raise failure(f"plugin {impl.plugin_name} failed in {hook}", error) from error
        yield impl.plugin_name, answer


def offers(kind: Kind, replaceable: str = "") -> dict[str, Offer]:
    """Everything of one kind that is installed, by name. Nothing is imported for it.

    Two plugins may offer one name only if one of them is `replaceable`, and then the other wins.
    """
    found: dict[str, Offer] = {}
    for plugin, answer in call(kind.hook):
        if answer is None:
            continue
        if not isinstance(answer, Mapping) or not all(isinstance(name, str) for name in answer):
            raise PluginError(
                f"plugin {plugin} must return a dict keyed by name from {kind.hook}, not {answer!r}"
            )
        for name, value in answer.items():
            if name in found and plugin == replaceable:
                continue
            if name in found:
                raise PluginError(
                    f"plugins {found[name].plugin} and {plugin} both offer the {kind.noun} "
                    f"{name!r}; rename one of them, or uninstall its package"
                )
            found[name] = Offer(plugin, value)
    return found


@functools.cache
def interface(kind: Kind) -> type:
    """The class from which every part of this kind derives."""
    return getattr(importlib.import_module("skewbox.plugin"), kind.interface)


def load_class(kind: Kind, name: str, offer: Offer) -> type:
    """The class behind an offer."""
    what = f"the {kind.noun} {name!r} of plugin {offer.plugin}"
    value = offer.value
    if isinstance(value, str):
        module, _, attribute = value.partition(":")
        try:
            value = getattr(importlib.import_module(module), attribute)
        except SkewboxError:
            raise
        except Exception as error:
            raise failure(f"{what} cannot be imported from {value!r}", error) from error
    if not (isinstance(value, type) and issubclass(value, interface(kind))):
        raise PluginError(f"{what} must be a subclass of {kind.interface}, not {value!r}")
    return value
