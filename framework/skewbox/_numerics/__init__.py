"""Intervals, skewed boxes and polytopes in outward-rounded doubles. Nothing here knows a model."""
