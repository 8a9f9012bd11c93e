"""The built-in strategies. A strategy is data."""

from typing import Any

COORDINATE_RULES = [
    "integer-relaxation",
    "hc4",
    "switches",
    "removable",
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
SEARCH = {
    "branching": "duals",
    "selection": "best-first",
    "heuristics": ["multistart", "sub-mip", "diving"],
}

# The first three differ only in the eliminator and its basis, so that they can be compared.
PRESETS: dict[str, dict[str, Any]] = {
    "coordinate": {**SEARCH, "basis": "identity", "rules": COORDINATE_RULES},
    "epsilon-inflation": {
        **SEARCH,
        "basis": "svd",
        "rules": [*COORDINATE_RULES, "epsilon-inflation"],
    },
    "skewed-contraction": {
        **SEARCH,
        "basis": "second-order",
        "rules": [*COORDINATE_RULES, "skewed-contraction"],
    },
    "skewed": {
        **SEARCH,
        "basis": "second-order",
        "rules": [
            "convex-program",
            "optimal-face",
            "least-squares",
            *COORDINATE_RULES,
            "skewed-contraction",
        ],
    },
}
