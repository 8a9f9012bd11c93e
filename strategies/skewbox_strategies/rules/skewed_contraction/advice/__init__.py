"""Floating point that proposes frames."""
