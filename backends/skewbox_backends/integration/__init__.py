"""The built-in validated integrator: Taylor models in the variables, carried through time."""
