"""A result in words and tables. Every printed bound is rounded outward."""
