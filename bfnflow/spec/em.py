"""The field solver."""

from bfnflow.spec.base import Section


class Em(Section):
    """The field solver."""
