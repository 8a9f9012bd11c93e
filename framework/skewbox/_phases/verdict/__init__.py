"""Whether the solution is unique. Proofs decide an exact verdict, and `resolution` the others."""
