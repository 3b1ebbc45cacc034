"""The errors that users see as a message, without a traceback."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause."""


class DrawingError(InputError):
    """A design that cannot be drawn. The message names the part and the remedy."""
