"""The mask of a beam."""

from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from bfnflow.arrays import Real
from bfnflow.spec.base import Section


def _visible(direction_deg: float, width_deg: float) -> tuple[float, float]:
    return max(-90.0, direction_deg - width_deg / 2), min(90.0, direction_deg + width_deg / 2)


class Null(Section):
    """A sector, outside the flat top, in which the gain must be low."""

    direction_deg: float = Field(ge=-90, le=90)
    """Centre of the null, from broadside."""
    width_deg: float = Field(0, ge=0, le=180)
    """Width of the null."""
    level_db: float = Field(ge=-100, lt=0)
    """The most gain in the null, relative to the highest on the flat top."""

    @property
    def span_deg(self) -> tuple[float, float]:
        return _visible(self.direction_deg, self.width_deg)


class Beam(Section):
    """The mask of one beam."""

    direction_deg: float = Field(ge=-90, le=90)
    """Centre of the flat top, from broadside."""
    width_deg: float = Field(ge=0, le=180)
    """Width of the flat top."""
    transition_deg: float = Field(ge=0, le=180)
    """The free zone on either side of the flat top."""
    ripple_db: float = Field(gt=0, le=100)
    """The most that the highest gain on the flat top may exceed the lowest."""
    sidelobe_db: float = Field(ge=-100, le=0)
    """The most gain anywhere else, relative to the highest on the flat top (so negative)."""
    min_gain_db: float | None = Field(None, ge=-100, le=100)
    """The least gain on the flat top, in dB over one element at broadside, for the lossless network."""
    nulls: tuple[Null, ...] = Field((), max_length=64)
    """Sectors with a lower limit than the sidelobes."""
    shape: Literal["cosecant_squared"] | tuple[tuple[float, float], ...] | None = None
    """What the top follows if not flat: `cosecant_squared`, or rows of [degrees, dB]. Ripple is about it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        low, high = self.span_deg
        for null in self.nulls:
            if null.span_deg[0] <= high and null.span_deg[1] >= low:
                raise ValueError(
                    f"the null at {null.direction_deg:g}° overlaps the flat top, {low:g}° to {high:g}°"
                )
        if self.shape == "cosecant_squared":
            if low <= 0 <= high:
                raise ValueError("shape: cosecant_squared is infinite at 0°, which the top must not include")
        elif self.shape is not None:
            angles = [angle for angle, _ in self.shape]
            if any(a >= b for a, b in pairwise(angles)):
                raise ValueError("shape: the angles must rise from row to row")
            if not angles or angles[0] > low + 1e-9 or angles[-1] < high - 1e-9:
                raise ValueError(f"shape: the table must cover the whole top, {low:g}° to {high:g}°")
            if any(abs(level) > 200 for _, level in self.shape):
                raise ValueError("shape: each row is [degrees, dB], with the level within ±200 dB")
        return self

    @property
    def span_deg(self) -> tuple[float, float]:
        """The ends of the flat top."""
        return _visible(self.direction_deg, self.width_deg)

    @property
    def free_deg(self) -> tuple[float, float]:
        """The angles at which the sidelobes start; they may lie past ±90°."""
        reach = self.width_deg / 2 + self.transition_deg
        return self.direction_deg - reach, self.direction_deg + reach

    def shape_db(self, theta_deg: Real) -> Real:
        """The wanted gain at angles on the top, up to a constant."""
        if self.shape is None:
            return np.zeros_like(theta_deg)
        if self.shape == "cosecant_squared":
            return -20 * np.log10(np.abs(np.sin(np.radians(theta_deg))))
        angles, levels = np.array(self.shape).T
        return np.interp(theta_deg, angles, levels)
