"""Cut generators. They only propose multipliers: the framework derives the cuts."""
