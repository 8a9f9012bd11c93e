"""The dual simplex method, for polytopes that share one matrix and differ in their limits."""
