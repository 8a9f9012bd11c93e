"""A simplex method for the many similar LPs of a search, compiled. It only proposes."""
