"""The interface of a validated integrator."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum

from skewbox._base.part import Part
from skewbox._numerics.interval import Indices, Interval
from skewbox._numerics.taylor_models import TaylorModels
from skewbox._problem.equation import Equation
from skewbox._problem.tape import Tape


class Obstacle(IntEnum):
    """Why an integration ended early. It serves messages, and proves nothing."""

    NONE = 0
    STEPS = 1  # it took too many
    SIZE = 2  # it took too much work
    DOMAIN = 3  # an operand or a rate may be undefined, or not smooth
    GROWTH = 4  # the solution or its error grew beyond use


@dataclass(frozen=True, eq=False)
class Integration:
    """The answer for B boxes."""

    results: TaylorModels
    obstacles: Indices  # (B,) of `Obstacle`
    work: float  # in interval operations


class Integrator(Part, ABC):
    """Carries Taylor models through formulas and through differential equations.

    An input stands for every function within its remainder; if it is `analytic`, for complex ones
    too. A result has the monomials of the inputs. An infinite remainder is always a sound answer.
    `load` is called only if a model may have an equation.
    """

    @abstractmethod
    def evaluate(self, tape: Tape, inputs: TaylorModels) -> TaylorModels:
        """The outputs `(B, F)` of a tape that has no equation, from its variables `(B, n)`."""

    @abstractmethod
    def integrate(
        self, equation: Equation, operands: TaylorModels, results: Indices, limits: Interval
    ) -> Integration:
        """The `results` `(R,)`, whose numbers rise, from the parameters and the initial values.

        A finite remainder proves that the solution exists up to that time. The results after one
        that lies outside its `limits` `(R,)` are not needed.
        """
