"""Tolerances of a production run."""

from bfnflow.spec.base import Section


class Production(Section):
    """Tolerances of a production run."""
