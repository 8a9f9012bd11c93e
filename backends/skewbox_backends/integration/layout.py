"""The codes and columns that the integrator's kernels share with its Python side."""

# An instruction's kind. It has the operands x and y.
INPUT, SUM, PRODUCT, RECIPROCAL, ABSOLUTE = range(5)
EXPONENTIAL, SINE, COSINE = range(5, 8)  # y is itself, the next instruction or the one before
PRIMITIVE = 8  # the function START of x, whose derivative is y
UNKNOWN = 9  # it always fails

KIND, X, Y, START, STOP = range(5)  # columns of the code; a sum's terms run from START to STOP

# Columns of what is known of each polynomial
ERROR = 0  # it is within this of the true value
TOTAL = 1  # the sum of the sizes of its coefficients
SPREAD = 2  # the same without the constant term
CENTER, RADIUS = 3, 4  # a disc that holds the true value
DRIFT = 5  # the part of that radius which is due to time
WIDTH = 6  # the monomials from here on have zero coefficients
SEED = 7  # the error of a function's constant term
LATE = 8  # an estimate of the part of the error that a shorter step would remove
KINKED = 9  # 1 if the bounds hold for real arguments only
MOVED = 10  # by how much the states' errors can change the value
FACTS = 11

# A Taylor model is packed as its coefficients and then these.
REMAINDER, NOT_ANALYTIC = -2, -1

VECTORS, MATRICES, BLOCKS = 8, 7, 10  # rows of scratch for the errors of the states

UNIT = 2.0**-53
SLACK = 2.0**-30
SAFE = 1 + SLACK
TINY, VAST = 1e-100, 1e100
