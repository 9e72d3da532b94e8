"""Errors and warnings. Each message names the input, the cause and the way out."""


class PericardError(Exception):
    """Input that pericard cannot work with."""


class GeometryError(PericardError):
    """A surface, electrode or source that is malformed or misplaced."""


class SignalError(PericardError):
    """Signals that are malformed or do not fit the geometry."""


class FileError(PericardError):
    """A file that cannot be read or written."""


class OptionError(PericardError):
    """An option with a value that is unknown or out of range."""


class DisplayError(PericardError):
    """There is nothing to draw with."""


class TooLargeError(PericardError):
    """A problem that would not fit in memory."""


class PericardWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""
