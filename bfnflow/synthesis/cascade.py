"""A cascade of Givens rotations: equation (6) of Sun, Bai and Zhou (2023)."""

import math
from dataclasses import dataclass

import numpy as np

from bfnflow.arrays import Complex


@dataclass(frozen=True)
class Coupler:
    """G = [[c, s·e^{jφ}], [−s·e^{−jφ}, c]] on two lines, counted from 1."""

    lines: tuple[int, int]
    c: float
    phi_deg: float

    @property
    def s(self) -> float:
        return math.sqrt(max(0.0, 1 - self.c**2))

    def transfer(self) -> Complex:
        """G^H, which the signal meets."""
        cross = self.s * np.exp(1j * math.radians(self.phi_deg))
        return np.array([[self.c, -cross], [cross.conjugate(), self.c]])


@dataclass(frozen=True)
class Cascade:
    """Couplers in signal order. Lines 1..N feed the elements; any further line ends in a load."""

    input_lines: tuple[int, ...]
    couplers: tuple[Coupler, ...]
    output_phases_deg: tuple[float, ...]

    @property
    def elements(self) -> int:
        return len(self.output_phases_deg)

    @property
    def line_count(self) -> int:
        return max(self.elements, *self.input_lines, *(max(each.lines) for each in self.couplers))

    def excitations(self) -> Complex:
        """X, as [element, beam]."""
        waves = np.eye(self.line_count, dtype=complex)[:, np.array(self.input_lines) - 1]
        for coupler in self.couplers:
            rows = np.array(coupler.lines) - 1
            waves[rows] = coupler.transfer() @ waves[rows]
        return np.exp(1j * np.radians(self.output_phases_deg))[:, None] * waves[: self.elements]
