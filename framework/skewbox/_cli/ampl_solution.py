"""The .sol file that AMPL, Pyomo and JuMP read back (D. M. Gay, "Hooking Your Solver to AMPL")."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from skewbox import __version__

if TYPE_CHECKING:  # `skewbox -v` must answer without loading NumPy
    from skewbox._formats.nl_streams import Header
    from skewbox._numerics.interval import Floats
    from skewbox._result.result import Result

BANNER = f"Skewbox {__version__}"

SOLVED = 0
OPTIMUM_ONLY = 100  # the optimal value is proved, but not the solution set
INFEASIBLE = 200
UNBOUNDED = 300
LIMIT = 400
LIMIT_WITHOUT_POINT = 470
UNRESOLVED = 500
ERROR = 510

_REAL_SUFFIX_OF_VARIABLES = 4


def result_code(result: Result) -> int:
    """AMPL's `solve_result_num`. Callers take anything below 200 for an optimal point."""
    if result.status == "limit":
        return LIMIT_WITHOUT_POINT if result.witness is None else LIMIT
    if result.status == "unresolved":
        lower, upper = result.objective
        closed = upper - lower <= result.tolerances.gap(min(abs(lower), abs(upper)))
        return OPTIMUM_ONLY if closed and result.witness is not None else UNRESOLVED
    return {"solved": SOLVED, "infeasible": INFEASIBLE, "unbounded": UNBOUNDED}[result.status]


def solution_file(header: Header, objective: int, result: Result, duals: Floats | None) -> bytes:
    """The verdict, any duals, a feasible point if one is proved, and the range of each variable."""
    point = [] if result.witness is None else [*map(_number, result.witness.midpoint)]
    prices = [] if duals is None or not header.options else [*map(_number, duals)]
    message = result.summary()
    if point and header.constraints and not prices:
        cause = "integer variables" if result.integers else "no multipliers at a proved optimum"
        message += f"\nThere are no dual values, since the model has {cause}."
    lines = [*_opening(header, message, len(point), len(prices)), *prices, *point]
    lines.append(f"objno {max(objective - 1, 0)} {result_code(result)}")
    if result.components:
        lines += _suffix("range_lower", result.ranges.lower)
        lines += _suffix("range_upper", result.ranges.upper)
    return _encode(lines)


def failure_file(header: Header | None, message: str) -> bytes:
    """The answer to bad input; there is no header if even that could not be read."""
    return _encode([*_opening(header, message, 0), f"objno 0 {ERROR}"])


def _opening(header: Header | None, message: str, values: int, duals: int = 0) -> Iterator[object]:
    # A blank line ends the message, and so does one that starts with the word Options. Pyomo
    # garbles colons.
    for line in f"{BANNER}, {message}".splitlines():
        if line.strip():
            yield re.sub(r"^\s+|^(?=Options)", "* ", line).replace(": ", " - ").removesuffix(":")
    yield ""
    if header is None:
        yield from ("Options", 3, 1, 1, 0, 0, 0, 0, 0)  # the usual options, and no sizes
    elif header.options:
        tolerance = [] if header.bound_tolerance is None else [header.bound_tolerance]
        yield from ("Options", len(header.options) + 2 * len(tolerance), *header.options)
        yield from (header.constraints, duals, header.variables, values, *tolerance)


def _suffix(name: str, values: Floats) -> Iterator[str]:
    yield f"suffix {_REAL_SUFFIX_OF_VARIABLES} {len(values)} {len(name) + 1} 0 0"
    yield name
    yield from (f"{index} {_number(value)}" for index, value in enumerate(values))


def _number(value: float) -> str:
    return repr(float(value)).replace("inf", "Infinity")


def _encode(lines: list[object]) -> bytes:
    """In ASCII, since the reader's encoding is unknown."""
    return "".join(f"{line}\n" for line in lines).encode("ascii", "backslashreplace")
