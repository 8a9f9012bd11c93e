"""The hooks that a plugin may implement.

An offering hook maps names to classes. In place of a class it may give the string
`"module:Class"`, which is imported only when a configuration picks that name.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import pluggy

import skewbox

hookspec = pluggy.HookspecMarker("skewbox")
hookimpl = pluggy.HookimplMarker("skewbox")

Offers = Mapping[str, type | str]


@dataclass(frozen=True)
class Progress:
    """Where a running solve stands. The optimum lies between `lower` and `upper`."""

    lower: float
    upper: float
    nodes: int
    open_boxes: int
    regions: int
    seconds: float
    point: tuple[float, ...] | None = field(default=None, repr=False)  # near the best witness
    ends: int = 0  # of the ranges that are asked for
    ends_done: int = 0

    @property
    def gap(self) -> float:
        """The width of the bracket around the optimum."""
        return self.upper - self.lower if self.upper > self.lower else 0.0


class Hooks(Protocol):
    """The specifications. Offers are collected once per solve; no hook is called per box."""

    @hookspec
    def skewbox_functions(self) -> Mapping[str, Callable[..., Any]]:
        """Records of `Function`, or formulas that make an expression of expressions."""

    @hookspec
    def skewbox_arithmetics(self) -> Offers:
        """Subclasses of `Arithmetic`."""

    @hookspec
    def skewbox_differentiations(self) -> Offers:
        """Subclasses of `Differentiation`."""

    @hookspec
    def skewbox_integrators(self) -> Offers:
        """Subclasses of `Integrator`."""

    @hookspec
    def skewbox_local_optimizers(self) -> Offers:
        """Subclasses of `LocalOptimizer`."""

    @hookspec
    def skewbox_basis_selectors(self) -> Offers:
        """Subclasses of `BasisSelector`."""

    @hookspec
    def skewbox_rules(self) -> Offers:
        """Subclasses of `FathomingRule`."""

    @hookspec
    def skewbox_heuristics(self) -> Offers:
        """Subclasses of `Heuristic`."""

    @hookspec
    def skewbox_cut_generators(self) -> Offers:
        """Subclasses of `CutGenerator`."""

    @hookspec
    def skewbox_branchings(self) -> Offers:
        """Subclasses of `Branching`."""

    @hookspec
    def skewbox_node_selections(self) -> Offers:
        """Subclasses of `NodeSelection`."""

    @hookspec
    def skewbox_lp_solvers(self) -> Offers:
        """Subclasses of `LPSolver`."""

    @hookspec
    def skewbox_executors(self) -> Offers:
        """Subclasses of `Executor`."""

    @hookspec
    def skewbox_strategies(self) -> Mapping[str, Mapping[str, Any]]:
        """Presets of parts and `rules`, as in `Config`. The default strategy fills the gaps."""

    @hookspec
    def skewbox_incumbent(self, progress: Progress) -> None:
        """A better feasible point was proved."""

    @hookspec
    def skewbox_batch_done(self, progress: Progress) -> None:
        """A batch of boxes was worked through."""

    @hookspec
    def skewbox_finished(self, result: skewbox.Result) -> None:
        """The solve ended, whatever its status."""
