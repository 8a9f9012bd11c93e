"""Small helpers for messages."""


def printable(text: str) -> str:
    """Text whose control characters, which a terminal would obey, are spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
