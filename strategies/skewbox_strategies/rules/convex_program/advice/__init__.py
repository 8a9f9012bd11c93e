"""Clarabel and Newton's method, which propose points and multipliers."""
