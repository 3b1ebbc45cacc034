"""The measurement check."""

from bfnflow.spec.base import Section


class Measurement(Section):
    """The measurement check."""
