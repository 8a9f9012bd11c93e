"""What a plugin implements, and what it works with: the context and the batch of boxes."""
