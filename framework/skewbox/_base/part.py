"""The base of every interchangeable part."""

from typing import Any


class Part:
    """Base of every interchangeable part.

    A part is a class whose options are the keyword arguments of its constructor (a dataclass is the
    easy way). Each worker of a solve gets its own instance, so a part may keep state.
    """

    def load(self) -> None:
        """Import libraries and load kernels. Called before the solve's clock starts."""

    def prepare(self, context: Any) -> Any:
        """The set-up step: what the part keeps about one problem, for `context.prepared(self)`."""
