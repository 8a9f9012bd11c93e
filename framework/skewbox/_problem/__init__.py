"""A model as the engine and its parts see it: bounds, limits and a tape."""
