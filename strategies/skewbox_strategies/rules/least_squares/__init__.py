"""The rule for sums of squares, as in fitting a curve to data."""
