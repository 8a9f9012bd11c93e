"""The checker of certificates. It imports nothing of the solver, and searches for nothing.

The manual's page "Certificates" specifies the file. To audit the checker, read in this order:

    reading      lines, numbers and refusals
    intervals    arithmetic on pairs of doubles, rounded outward
    operations   what is known of a product, and of a power with a variable exponent
    functions    the same for the functions of one argument, from a table
    terms        formulas as sums of terms
    claim        the first line: the model, and what is said of it
    ranges       the range of each term, and how an equation narrows it
    combinations weighted sums of equations and planes
    polynomials  identities
    witness      the step that shows a feasible point
    proof        the order of the steps, and whether they add up to the claim
    words        the claim in words and in JSON
"""

from skewbox_check.claim import Claim
from skewbox_check.proof import check
from skewbox_check.reading import Refusal

__all__ = ["Claim", "Refusal", "check"]
