"""The functions that a model can call by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from skewbox._base.errors import PluginError
from skewbox._model.function import RESERVED, Function
from skewbox._settings.plugins import GROUP, Kind, offers

KIND = Kind("function", "skewbox_functions")


def offered_functions() -> Mapping[str, Callable[..., Any]]:
    """Records and formulas by name. A plugin's takes the place of a built-in special function.

    So a plugin keeps working when a later release adds a function of its name.
    """
    found = offers(KIND, replaceable=GROUP)
    for name, offer in found.items():
        if offer.plugin == GROUP:
            continue
        what = f"the function {name!r} of plugin {offer.plugin}"
        if name in RESERVED:
            raise PluginError(f"{what} is an elementary operation, and cannot be redefined")
        if not callable(offer.value):
            raise PluginError(f"{what} must be a {Function.__name__}, not {offer.value!r}")
    return {name: offer.value for name, offer in found.items()}
