"""Floating point that proposes centres."""
