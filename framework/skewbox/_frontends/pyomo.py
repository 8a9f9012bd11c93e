"""Pyomo models, translated expression by expression so that their numbers stay exact."""

from __future__ import annotations

from typing import Any

from skewbox._base.errors import ModelError
from skewbox._base.extras import require
from skewbox._model.model import Model


def from_pyomo(model: Any) -> Model:
    """The active part of a Pyomo model or block, as it stands now, under Pyomo's own names.

    Parameters and fixed variables become constants, and variables that nothing active uses are
    left out. The Pyomo model is not changed. Call `.solve()` on what is returned.
    """
    require("pyomo.core", "pyomo")
    from pyomo.core.base.block import BlockData

    from skewbox._frontends.pyomo_blocks import translate

    if not isinstance(model, BlockData):
        raise ModelError(
            f"expected a ConcreteModel or a Block of pyomo.environ, not {type(model).__name__}"
        )
    if not model.parent_component().is_constructed():
        raise ModelError("the Pyomo model is abstract; pass model.create_instance(data)")
    return translate(model)
