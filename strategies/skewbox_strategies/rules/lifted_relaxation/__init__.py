"""The rule `lifted-relaxation`: identities that are redundant for points and tighten planes."""
