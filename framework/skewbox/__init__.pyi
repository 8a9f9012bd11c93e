"""The names that `__init__.py` loads at their first use."""

from skewbox._base.errors import CheckpointError as CheckpointError
from skewbox._base.errors import ConfigError as ConfigError
from skewbox._base.errors import ModelError as ModelError
from skewbox._base.errors import PluginError as PluginError
from skewbox._base.errors import ResultError as ResultError
from skewbox._base.errors import SkewboxError as SkewboxError
from skewbox._compare.comparison import Comparison as Comparison
from skewbox._compare.schedule import compare as compare
from skewbox._estimates.sampling import sample
from skewbox._fitting.scipy import curve_fit as curve_fit
from skewbox._fitting.scipy import least_squares as least_squares
from skewbox._formats import parse as parse
from skewbox._formats import read as read
from skewbox._formats.source import ModelWarning as ModelWarning
from skewbox._frontends.cobra import flux_variability_analysis as flux_variability_analysis
from skewbox._frontends.cobra import from_cobra as from_cobra
from skewbox._frontends.equations import expm as expm
from skewbox._frontends.equations import odeint as odeint
from skewbox._frontends.equations import solve_ivp as solve_ivp
from skewbox._frontends.pyomo import from_pyomo as from_pyomo
from skewbox._frontends.roots import roots as roots
from skewbox._frontends.scipy import linprog as linprog
from skewbox._frontends.scipy import milp as milp
from skewbox._frontends.scipy import minimize as minimize
from skewbox._model.constraint import Constraint as Constraint
from skewbox._model.constraint import compare_sides
from skewbox._model.expression import Expr as Expr
from skewbox._model.expression import Variable as Variable
from skewbox._model.expression import pi as pi
from skewbox._model.functions import abs as abs
from skewbox._model.functions import acos as acos
from skewbox._model.functions import acosh as acosh
from skewbox._model.functions import asin as asin
from skewbox._model.functions import asinh as asinh
from skewbox._model.functions import atan as atan
from skewbox._model.functions import atanh as atanh
from skewbox._model.functions import cos as cos
from skewbox._model.functions import cosh as cosh
from skewbox._model.functions import exp as exp
from skewbox._model.functions import log as log
from skewbox._model.functions import sin as sin
from skewbox._model.functions import sinh as sinh
from skewbox._model.functions import sqrt as sqrt
from skewbox._model.functions import tan as tan
from skewbox._model.functions import tanh as tanh
from skewbox._model.model import Model as Model
from skewbox._model.printing import formula
from skewbox._model.ufuncs import UFUNCS
from skewbox._model.vector import Vector as Vector
from skewbox._model.vector import call_on_scalars, call_ufunc, map_over
from skewbox._model.vector import maximum as maximum
from skewbox._model.vector import minimum as minimum
from skewbox._parts.rules import FathomingRule as FathomingRule
from skewbox._pictures.figure import plot
from skewbox._questions.assignments import best_assignments as best_assignments
from skewbox._questions.conflict import conflict as conflict
from skewbox._questions.membership import contains
from skewbox._questions.prices import shadow_prices as shadow_prices
from skewbox._questions.selection import select
from skewbox._questions.verify import Verdict as Verdict
from skewbox._questions.verify import verify as verify
from skewbox._reports.headline import headline
from skewbox._reports.summary import summarize
from skewbox._reports.tables import to_csv, to_frame, to_html
from skewbox._result.encoding import encode
from skewbox._result.records import Component as Component
from skewbox._result.records import Range as Range
from skewbox._result.records import Ranges as Ranges
from skewbox._result.records import Region as Region
from skewbox._result.result import Result as Result
from skewbox._result.storage import load_result as load_result
from skewbox._settings.config import Config as Config
from skewbox._settings.functions import offered_functions
from skewbox._settings.hooks import Progress as Progress
from skewbox._settings.hooks import hookimpl as hookimpl
from skewbox._solving.solve import solve as solve

__version__: str

_sample = sample
_compare_sides = compare_sides
_formula = formula
_UFUNCS = UFUNCS
_map_over = map_over
_offered_functions = offered_functions
_call_on_scalars = call_on_scalars
_call_ufunc = call_ufunc
_plot = plot
_contains = contains
_select = select
_headline = headline
_summarize = summarize
_to_csv = to_csv
_to_frame = to_frame
_to_html = to_html
_encode = encode
