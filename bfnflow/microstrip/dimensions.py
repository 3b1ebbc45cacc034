"""The dimensions of a branch-line ring."""

import math
from dataclasses import dataclass

import numpy as np

from bfnflow.arrays import Real


@dataclass(frozen=True)
class RingSize:
    """Widths, and centre-line lengths from junction to junction."""

    through_width_mm: float
    cross_width_mm: float
    upper_mm: float
    lower_mm: float
    cross_mm: float

    @property
    def slant_rad(self) -> float:
        """How far the cross arms lean from the vertical: positive when the lower arm is the longer."""
        return math.asin((self.lower_mm - self.upper_mm) / (2 * self.cross_mm))

    @property
    def height_mm(self) -> float:
        """From the upper arm's centre line to the lower's."""
        return self.cross_mm * math.cos(self.slant_rad)

    def contour(self, side: int) -> Real:
        """Corners of the outer (+1) or inner (−1) edge about the ring's centre, clockwise from top left."""
        y = (self.height_mm + side * self.through_width_mm) / 2
        middle = (self.upper_mm + self.lower_mm) / 4 + side * self.cross_width_mm / 2 / math.cos(
            self.slant_rad
        )
        lean = y * math.tan(self.slant_rad)
        return np.array([(lean - middle, y), (middle - lean, y), (middle + lean, -y), (-middle - lean, -y)])
