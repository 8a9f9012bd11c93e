"""Floating point that advises branching."""
