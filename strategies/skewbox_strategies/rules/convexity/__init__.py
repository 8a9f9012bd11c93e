"""The rule `convexity`: convexity from the formulas."""
