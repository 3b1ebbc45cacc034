"""The dimensions of a branch-line ring."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bfnflow.arrays import Real

COORDINATES = 5


@dataclass(frozen=True)
class RingSize:
    """Widths, and centre-line lengths from junction to junction."""

    through_width_mm: float
    cross_width_mm: float
    upper_mm: float
    lower_mm: float
    cross_mm: float

    def coordinates(self) -> Real:
        """What optimisers move: the logarithms of the two widths, the mean through length and the
        cross length, then the slant."""
        sizes = self.through_width_mm, self.cross_width_mm, (self.upper_mm + self.lower_mm) / 2, self.cross_mm
        return np.array([*np.log(sizes), self.slant_rad])

    @classmethod
    def at(cls, coordinates: Real) -> Self:
        through, cross, mean, side = np.exp(coordinates[:-1]).tolist()
        skew = side * math.sin(coordinates[-1])
        return cls(through, cross, mean - skew, mean + skew, side)

    def nudged(self, coordinate: int, step: float) -> Self:
        """Moved along one coordinate. Widths that do not move stay the same to the last bit."""
        moved = self.at(self.coordinates() + step * np.eye(COORDINATES)[coordinate])
        return replace(
            moved,
            through_width_mm=(moved if coordinate == 0 else self).through_width_mm,
            cross_width_mm=(moved if coordinate == 1 else self).cross_width_mm,
        )

    @property
    def widths_mm(self) -> tuple[float, float]:
        return self.through_width_mm, self.cross_width_mm

    @property
    def slant_rad(self) -> float:
        """How far the cross arms lean from the vertical: positive when the lower arm is the longer."""
        return round(math.asin((self.lower_mm - self.upper_mm) / (2 * self.cross_mm)), 12)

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
