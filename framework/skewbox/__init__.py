"""Skewbox: a verified global optimiser that returns the whole solution set."""

import importlib

__version__ = "0.2.0"

# Each name is imported at its first use, so that `import skewbox` loads no numerical library.
# `__init__.pyi` says the same to type checkers.
_PUBLIC = {
    "_base.errors": "CheckpointError ConfigError ModelError PluginError ResultError SkewboxError",
    "_compare.comparison": "Comparison",
    "_compare.schedule": "compare",
    "_fitting.scipy": "curve_fit least_squares",
    "_formats": "parse read",
    "_formats.source": "ModelWarning",
    "_frontends.cobra": "flux_variability_analysis from_cobra",
    "_frontends.equations": "expm odeint solve_ivp",
    "_frontends.pyomo": "from_pyomo",
    "_frontends.roots": "roots",
    "_frontends.scipy": "linprog milp minimize",
    "_model.constraint": "Constraint",
    "_model.expression": "Expr Variable pi",
    "_model.functions": (
        "sqrt exp log abs sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh"
    ),
    "_model.model": "Model",
    "_model.vector": "Vector minimum maximum",
    "_parts.rules": "FathomingRule",
    "_questions.conflict": "conflict",
    "_questions.prices": "shadow_prices",
    "_questions.assignments": "best_assignments",
    "_questions.verify": "Verdict verify",
    "_result.records": "Component Range Ranges Region",
    "_result.result": "Result",
    "_result.storage": "load_result",
    "_settings.config": "Config",
    "_settings.hooks": "Progress hookimpl",
    "_solving.solve": "solve",
}
# What the methods of `Expr` and `Result` call in the layers above them, with `_` before each name.
_UPWARD = {
    "_estimates.sampling": "sample",
    "_model.constraint": "compare_sides",
    "_model.printing": "formula",
    "_model.ufuncs": "UFUNCS",
    "_model.vector": "call_on_scalars call_ufunc map_over",
    "_pictures.figure": "plot",
    "_questions.membership": "contains",
    "_questions.selection": "select",
    "_reports.headline": "headline",
    "_reports.summary": "summarize",
    "_reports.tables": "to_csv to_frame to_html",
    "_result.encoding": "encode",
    "_settings.functions": "offered_functions",
}
_HOMES = {
    prefix + name: module
    for prefix, table in (("", _PUBLIC), ("_", _UPWARD))
    for module, names in table.items()
    for name in names.split()
}
# `import *` leaves the builtin `abs` alone.
__all__ = sorted(name for name in _HOMES if name != "abs" and not name.startswith("_"))


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'skewbox' has no attribute {name!r}")
    home = importlib.import_module(f"skewbox.{_HOMES[name]}")
    value = globals()[name] = getattr(home, name.removeprefix("_"))
    return value


def __dir__() -> list[str]:
    return [*__all__, "abs", "__version__"]
