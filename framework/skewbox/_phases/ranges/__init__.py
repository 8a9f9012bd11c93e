"""The ranges of tracked quantities, and their projection."""
