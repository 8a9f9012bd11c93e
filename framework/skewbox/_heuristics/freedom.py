"""Which variables can still be chosen at will, where equations imply one another."""

from __future__ import annotations

import numpy as np

from skewbox._heuristics.linearization import Linearization
from skewbox._numerics.interval import Floats
from skewbox._numerics.matrices import balance

MOST_VARIABLES = 1500  # beyond which the tangent space costs too much, and every variable is free
FLAT = 1e-12  # a squared singular value that counts as zero
STILL = 1e-7  # a variable that moves less along every unit tangent is determined


class Freedom:
    """The tangent space of some functions' level set at a point, as variables are fixed."""

    def __init__(self, at: Linearization, functions: list[int], fixed: list[int]) -> None:
        self._tangents: Floats | None = None
        n = len(at.point)
        if at.differentiable and max(n, len(at.values) / 2) <= MOST_VARIABLES:
            moving = np.delete(np.arange(n), fixed)
            normals = at.jacobian[functions][:, moving].clip(-1e100, 1e100)
            rows, columns = balance(np.abs(normals))  # so that units do not matter
            normals = normals * rows * columns
            squares, directions = np.linalg.eigh(normals.T @ normals)
            self._tangents = np.zeros((n, np.count_nonzero(squares < FLAT)))
            self._tangents[moving] = directions[:, squares < FLAT]
            at.context.spend(len(moving) ** 3 / 30)

    def allows(self, variable: int) -> bool:
        return self._tangents is None or bool((np.abs(self._tangents[variable]) > STILL).any())

    def take(self, variable: int) -> bool:
        """Hold a variable still, if the equations do not do so already."""
        if not self.allows(variable):
            return False
        if self._tangents is not None:
            along = self._tangents[variable] / np.linalg.norm(self._tangents[variable])
            self._tangents -= np.outer(self._tangents @ along, along)
        return True
