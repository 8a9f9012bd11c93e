"""The rule `second-order`: how fast the objective grows away from a point."""
