"""Ways to look for a better incumbent. They only propose points, which the framework proves."""
