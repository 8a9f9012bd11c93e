"""Floating-point descriptions of a solution set. Nothing here proves."""
