"""The errors that Skewbox raises on purpose."""


class SkewboxError(Exception):
    """Base of every error whose message is meant for the user."""


class ModelError(SkewboxError, ValueError):
    """A model, or a file that should hold one, cannot be used."""


class ConfigError(SkewboxError, ValueError):
    """An option is unknown or has a value that cannot be used."""


class PluginError(SkewboxError):
    """A plugin raised, or returned something malformed."""


class ResultError(SkewboxError, ValueError):
    """A saved result cannot be read, or a result cannot answer what was asked of it."""


class CheckpointError(SkewboxError, ValueError):
    """A checkpoint cannot be resumed, or its file must not be replaced."""
