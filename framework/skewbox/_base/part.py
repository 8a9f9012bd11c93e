"""The base of every interchangeable part."""


class Part:
    """Base of every interchangeable part.

    A part is a class whose options are the keyword arguments of its constructor (a dataclass is the
    easy way). Each worker of a solve gets its own instance, so a part may keep state.
    """

    def load(self) -> None:
        """Import libraries and load kernels. Called before the solve's clock starts."""
