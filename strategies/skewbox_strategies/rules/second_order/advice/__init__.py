"""Floating point that proposes multipliers."""
