"""From a model to a problem, by exact rewritings that keep every value and the domain."""
