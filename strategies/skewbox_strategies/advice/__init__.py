"""Floating point that steers several parts. No folder of this name proves anything."""
