"""Floating-point advice. Nothing here bears on soundness."""
