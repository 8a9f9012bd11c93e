"""What differs between the configurations that results record."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

Setting = dict[str, Any]  # a part's `name` and options; any other value stands under `name`
ABSENT: Setting = {"name": None}


def differences(configs: Sequence[dict[str, Any]]) -> list[list[str]]:
    """A row for each setting that differs: its name, then its value in each configuration."""
    settings, rows = [_settings(config) for config in configs], []
    for key in dict.fromkeys(key for each in settings for key in each):
        values = [each.get(key, ABSENT) for each in settings]
        if any(value != values[0] for value in values):
            rows.append([key, *(_shown(value, values) for value in values)])
    shared = [[key for key in own if all(key in each for each in settings)] for own in settings]
    for kind in dict.fromkeys(key.partition(": ")[0] for key in shared[0] if ": " in key):
        orders = [
            ", ".join(key.partition(": ")[2] for key in keys if key.startswith(f"{kind}: "))
            for keys in shared
        ]
        if len(set(orders)) > 1:
            rows.append([f"order of {kind}", *orders])
    return rows


def _settings(config: dict[str, Any]) -> dict[str, Setting]:
    """Each entry of a list of parts is a setting of its own. The strategy only names the others."""
    found: dict[str, Setting] = {}
    for key, value in config.items():
        if isinstance(value, list) and all(isinstance(part, dict) for part in value):
            for part in value:
                label = f"{key}: {part['name']}"
                while label in found:
                    label += " again"
                found[label] = part | {"name": "yes"}
        elif key != "strategy":
            found[key] = value if isinstance(value, dict) and key != "track" else {"name": value}
    return found


def _shown(setting: Setting, others: list[Setting]) -> str:
    """The name, with the options in which a part of the same name differs."""
    twins = [other for other in others if other["name"] == setting["name"]]
    options = [f"{k}={v}" for k, v in setting.items() if any(t.get(k) != v for t in twins)]
    return " ".join(["-" if setting["name"] is None else str(setting["name"]), *options])
