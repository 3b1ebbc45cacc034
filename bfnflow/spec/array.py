"""The antenna array."""

import numpy as np
from pydantic import Field

from bfnflow.arrays import Real
from bfnflow.spec.base import Section


class Element(Section):
    """The field pattern of the elements."""

    cos_power: float = Field(0, ge=0, le=20)
    """The field goes as cos^q θ."""


class Array(Section):
    """A linear array."""

    elements: int = Field(ge=1, le=64)
    """Number of elements."""
    spacing_wavelengths: float = Field(gt=0, le=10)
    """Element spacing at frequency_ghz."""
    element: Element = Element()
    """The element pattern."""

    def positions(self, frequency_ghz: float) -> Real:
        """Element positions in wavelengths at the design frequency, rising."""
        return self.spacing_wavelengths * np.arange(self.elements, dtype=float)
