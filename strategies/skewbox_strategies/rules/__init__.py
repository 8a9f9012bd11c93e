"""Fathoming rules: each is one file, or a folder with its mathematics."""
