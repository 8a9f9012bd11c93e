"""The built-in strategies. A strategy is data."""

from typing import Any

COORDINATE_RULES = [
    "integer-relaxation",
    "hc4",
    "finite-bounds",
    "convexity",
    "monotonicity",
    "mean-value",
    "sparse-newton",
    "affine-relaxation",
    "shaving",
    "newton",
    "lp-relaxation",
    "second-order",
    "lifted-relaxation",
    "asymptotics",
]
SEARCH = {"branching": "duals", "selection": "best-first", "heuristics": ["multistart", "diving"]}

PRESETS: dict[str, dict[str, Any]] = {
    "coordinate": {**SEARCH, "basis": "identity", "rules": COORDINATE_RULES},
    "epsilon-inflation": {
        **SEARCH,
        "basis": "svd",
        "rules": [*COORDINATE_RULES, "epsilon-inflation"],
    },
    "skewed": {
        **SEARCH,
        "basis": "second-order",
        "rules": ["optimal-face", "least-squares", *COORDINATE_RULES, "skewed-contraction"],
    },
}
