"""Takes the ports and their leads out of a solution, as a thru-line calibration does on an analyser.

Every port is the same reciprocal error box, so two plain lines fix its three terms and the line's propagation
constant (Engen and Hoer, 1979; the lines' symmetry stands in for the reflect). The result is referred to the
pins and to the feed line's own impedance, which is what makes pieces cascade without a seam.
"""

from dataclasses import dataclass

import numpy as np

from bfnflow.arrays import Complex, Real


def _transfer(s: Complex) -> Complex:
    s11, s12, s21, s22 = s.reshape(-1, 4).T
    return (np.array([[s12 * s21 - s11 * s22, s11], [-s22, np.ones_like(s11)]]) / s21).transpose(2, 0, 1)


@dataclass(frozen=True)
class ErrorBox:
    """The two-port between a port and its pin, over frequency."""

    outer: Complex
    """Its reflection seen from the port."""
    inner: Complex
    """Its reflection seen from the pin."""
    tracking: Complex
    """Its transmission, squared."""
    gamma_per_mm: Complex
    """The feed line's propagation constant."""

    @classmethod
    def of(
        cls, standards: tuple[Complex, Complex], lengths_mm: tuple[float, float], beta_per_mm: Real
    ) -> "ErrorBox":
        """From the raw S of two lines, the shorter first. A rough `beta_per_mm` picks the root."""
        short, long = standards
        extra_mm = lengths_mm[1] - lengths_mm[0]
        roots = np.linalg.eigvals(_transfer(long) @ np.linalg.inv(_transfer(short)))
        slips = roots * np.exp(1j * beta_per_mm * extra_mm)[:, None]
        slip = np.take_along_axis(slips, abs(slips - 1).argmin(axis=1)[:, None], axis=1)[:, 0]
        gamma = 1j * beta_per_mm - np.log(slip) / extra_mm

        # Driven evenly or oddly, a line of length l is a reflection of ±exp(−γl) at each pin.
        cases = [(s, mm, sign) for s, mm in zip(standards, lengths_mm, strict=True) for sign in (1, -1)]
        true = np.column_stack([sign * np.exp(-gamma * mm) for _, mm, sign in cases])
        seen = np.column_stack([(s[:, 0, 0] + s[:, 1, 1]) / 2 + sign * s[:, 1, 0] for s, _, sign in cases])
        system = np.stack([np.ones_like(true), true * seen, -true], axis=-1)
        outer, inner, determinant = (np.linalg.pinv(system) @ seen[..., None])[..., 0].T
        return cls(outer, inner, outer * inner - determinant, gamma)

    def remove(self, raw: Complex) -> Complex:
        """S at the pins [frequency, n, n], from S at the ports."""
        eye = np.eye(raw.shape[-1])
        outer, inner, tracking = (each[:, None, None] for each in (self.outer, self.inner, self.tracking))
        inside = (raw - outer * eye) / tracking
        return np.linalg.solve(eye + inner * inside, inside)

    def drive(self, s: Complex, index: int) -> Complex:
        """[port, pin]: the waves at the ports that send a unit wave into one pin, at frequency `index`."""
        return (np.eye(s.shape[-1]) - self.inner[index] * s[index]) / np.sqrt(self.tracking[index])
