"""The steps of Kearfott and Roy's epsilon-inflation, each for a batch of B points.

R. B. Kearfott and J. Roy, "Verified Branch and Bound for Singular Linear and Nonlinear Programs:
An Epsilon-Inflation Process". Numbers in parentheses are the paper's equations. The K *conditions*
of a problem are its objective, its constraints and then its variables, each with its limits.
"""

from skewbox_strategies.rules.epsilon_inflation.directions import (
    binding_set,
    gradient_matrix,
    nearly_active,
)
from skewbox_strategies.rules.epsilon_inflation.enclosures import MeanValueForms, mean_value_forms
from skewbox_strategies.rules.epsilon_inflation.exclusion import Exclusions, exclude
from skewbox_strategies.rules.epsilon_inflation.sizing import fit_skewed_boxes, radii
from skewbox_strategies.rules.epsilon_inflation.slivers import inflate, rejected

__all__ = [
    "Exclusions",
    "MeanValueForms",
    "binding_set",
    "exclude",
    "fit_skewed_boxes",
    "gradient_matrix",
    "inflate",
    "mean_value_forms",
    "nearly_active",
    "radii",
    "rejected",
]
