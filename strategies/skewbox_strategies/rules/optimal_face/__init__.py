"""The rule `optimal-face`: linear programs in exact arithmetic."""
