"""The rule `finite-bounds`: bounds for variables that have none."""
