"""The rule `convex-program`: conic duality, and the face that the minimisers form."""
