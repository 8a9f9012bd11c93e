"""Why a function could not be traced, and what to write instead."""

from __future__ import annotations

import traceback
from types import FrameType

from skewbox._base.errors import ModelError

LIBRARIES = ("skewbox", "numpy", "scipy", "contextlib", "functools")

ADVICE = (
    "the function is called with expressions in place of numbers, so write it with + - * / ** @, "
    "NumPy's elementary functions, sums, abs, np.where, np.minimum and np.maximum; for an array "
    "that mixes numbers and expressions, write skewbox.Vector([...]) in place of np.array([...])"
)
# By the start of a module's name, followed by that of its function
REMEDIES = {
    "scipy.stats": (
        "scipy.stats cannot be traced: for norm.cdf(x, mu, sigma) write "
        "scipy.special.ndtr((x - mu) / sigma), and write a density out with np.exp and "
        "scipy.special.gamma"
    ),
    "scipy.integrate._ivp": "write skewbox.solve_ivp in place of scipy.integrate.solve_ivp",
    "scipy.integrate._odepack": "write skewbox.odeint in place of scipy.integrate.odeint",
    "scipy.integrate": (
        "an adaptive integral cannot be traced: write it as an equation for skewbox.solve_ivp, or "
        "as a sum over fixed nodes, such as np.trapezoid"
    ),
    "scipy.interpolate": "write np.interp in place of scipy.interpolate",
    "scipy.linalg._matfuncs.expm": "write skewbox.expm in place of scipy.linalg.expm",
    "scipy.linalg": "of linear algebra, @ and np.linalg.solve, inv, det and norm can be traced",
    "scipy.optimize": (
        "a solver inside the function cannot be traced: write its answer in closed form, as with "
        "scipy.special.lambertw, or make the unknown a variable and its equation a constraint"
    ),
    "scipy.signal": "write a convolution with np.convolve, or as a product with a matrix",
    "scipy.ndimage": "write a filter with np.convolve, or as a product with a matrix",
}


def explanation(error: Exception) -> str:
    """The last line of the user's own code that ran, and the cause."""
    frames = [*traceback.walk_tb(error.__traceback__)]
    own = [k for k, (frame, _) in enumerate(frames) if not _in_library(frame)]
    place = ""
    if own:
        last = traceback.StackSummary.extract(iter([frames[own[-1]]]))[0]
        place = f" at {last.filename}:{last.lineno}" + (f" (`{last.line}`)" if last.line else "")
    for frame, _ in frames:
        name = f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}"
        if remedy := next((r for start, r in REMEDIES.items() if name.startswith(start)), None):
            return f"{place}: {remedy}"
    return f"{place}: {refusal(error) or f'{type(error).__name__}: {error}; {ADVICE}'}"


def refusal(error: BaseException | None) -> ModelError | None:
    """Our own error, if NumPy's was raised from one."""
    while error is not None and not isinstance(error, ModelError):
        error = error.__cause__
    return error


def namespaces(error: Exception) -> dict[int, dict[str, object]]:
    """The globals of the user's functions that an error passed through, by their identities."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return {id(frame.f_globals): frame.f_globals for frame in frames if not _in_library(frame)}


def _in_library(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in LIBRARIES
