"""The rule `lp-relaxation`: the linear relaxation of the expression graph."""
