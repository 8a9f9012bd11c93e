"""Tapes that hold solutions of differential equations."""
