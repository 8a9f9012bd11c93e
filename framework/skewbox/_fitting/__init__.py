"""Fitting curves to data: `curve_fit`, `least_squares` and what they return."""
