"""Floating-point choices for the rule. They prove nothing."""
