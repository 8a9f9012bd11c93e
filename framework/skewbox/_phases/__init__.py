"""The phases of a solve, each of which calls the engine's loop: optimum, verdict and ranges."""
