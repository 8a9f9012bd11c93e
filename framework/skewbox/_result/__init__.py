"""The data of an answer, and its storage."""
