"""Compiled only when a model has a differential equation.

Polynomials are computed in plain floating point, and what they miss is bounded afterwards, from
sums of the sizes of their coefficients. Such bounds hold for complex arguments too, which is what
makes a Taylor model analytic.

A bound is a sum of products of numbers that are not negative, rounded to nearest. The factor
`SAFE` covers the rounding of millions of such operations, and `TINY` covers their underflow, since
a number beyond `VAST` counts as a failure. A failure is an infinite error; so is a NaN.
"""
