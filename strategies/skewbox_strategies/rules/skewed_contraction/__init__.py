"""The rule `skewed-contraction`: the solutions of coordinate boxes, wrapped in skewed ones."""
