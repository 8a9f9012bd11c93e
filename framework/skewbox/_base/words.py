"""Small helpers for messages."""

from contextvars import ContextVar

on_command_line = ContextVar("on_command_line", default=False)
CONFLICT = "; a proof needs only the bounds and "  # in a message, before the constraints' names


def option(name: str, value: str = "") -> str:
    """An option as the caller would write it: a flag or a keyword. `value` is Python's literal."""
    if not on_command_line.get():
        return f"{name}={value}" if value else name
    words = "--" + name.replace("_", "-"), "" if value == "True" else value.strip("'")
    return " ".join(words).rstrip()


def printable(text: str) -> str:
    """Text whose control characters, which a terminal would obey, are spelled out."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
