"""The branch-line coupler of any ratio and phase: its ideal arms, and the range that can be drawn."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from bfnflow.arrays import Real
from bfnflow.errors import DrawingError
from bfnflow.microstrip.bends import MITRE
from bfnflow.microstrip.dimensions import RingSize
from bfnflow.microstrip.line import Z0_OHM, Medium, design_line, feed_width_mm, width_for
from bfnflow.spec import Spec

LEAST_PSI_DEG = 40.0
"""Below this the cross arms lean so far that they crowd the feeds."""
WIDEST_ARM = 0.1
"""In guided wavelengths. A wider ring is a patch with a hole in it, not four lines."""
_SPARE_WIDTH = 1.15
"""The narrowest arm is planned this much wider than the fab allows, which leaves room to trim it."""
_EASY_WIDTH = 1.6
"""Arms under this many times the fab's narrowest trace suffer from etching; ψ is spent to avoid them."""
_LENGTH_PLAY = 0.15


@dataclass(frozen=True)
class Arms:
    """A ring of ideal lines that transmits [[c·e^{−jψ}, −s], [−s, −c·e^{jψ}]]. Cross arms are 90° long."""

    cross_ohm: float
    through_ohm: float
    upper_deg: float

    @property
    def lower_deg(self) -> float:
        return 180 - self.upper_deg

    @property
    def slant_rad(self) -> float:
        """The lean of the cross arms that closes the ring."""
        return math.asin(1 - self.upper_deg / 90)


def ideal_arms(c: float, psi_deg: float) -> Arms:
    """The matched, isolated ring for 0 < c < 1 and 0° < ψ < 180°."""
    psi = math.radians(psi_deg)
    ratio = c / math.sqrt(1 - c * c) * math.sin(psi)
    through = ratio / math.hypot(1, ratio)
    return Arms(
        Z0_OHM * ratio, Z0_OHM * through, math.degrees(math.atan2(math.sin(psi), through * math.cos(psi)))
    )


def psi_deg_of(c: float, slant_rad: float) -> float:
    """The ψ of the ideal ring that has this ratio and leans this far."""
    return brentq(lambda psi_deg: ideal_arms(c, psi_deg).slant_rad - slant_rad, 0.01, 179.99)


def plain_size(medium: Medium, arms: Arms) -> RingSize:
    """The ring drawn to centre-line lengths, with no allowance for its junctions."""
    through_mm, cross_mm = width_for(medium, arms.through_ohm), width_for(medium, arms.cross_ohm)
    half_mm = float(design_line(medium, through_mm).wavelength_mm / 2)
    quarter_mm = float(design_line(medium, cross_mm).wavelength_mm / 4)
    skew_mm = quarter_mm * math.sin(arms.slant_rad)
    return RingSize(through_mm, cross_mm, half_mm / 2 - skew_mm, half_mm / 2 + skew_mm, quarter_mm)


def _ohm(medium: Medium, width_mm: float) -> float:
    return float(design_line(medium, width_mm).z0_ohm)


def _least_psi_deg(medium: Medium) -> float:
    """The short arm must leave three feed widths between its junctions."""
    feed_mm = feed_width_mm(medium)
    return min(90.0, max(LEAST_PSI_DEG, 360 * 3 * feed_mm / design_line(medium, feed_mm).wavelength_mm))


def choose_psi_deg(medium: Medium, c: float, min_width_mm: float) -> float:
    """90°, which gives the widest band and a rectangle, unless the cross arms would be too narrow."""
    sine = _ohm(medium, _EASY_WIDTH * min_width_mm) / ideal_arms(c, 90).cross_ohm
    return max(_least_psi_deg(medium), math.degrees(math.asin(min(1.0, sine))))


def size_limits(medium: Medium, size: RingSize, min_width_mm: float) -> tuple[Real, Real]:
    """The least and the greatest coordinates to which a ring of this size may be trimmed."""
    feed_mm = feed_width_mm(medium)
    widest_mm = 1.1 * WIDEST_ARM * design_line(medium, feed_mm).wavelength_mm
    lengths, slant_rad = size.coordinates()[2:4], math.asin(1 - _least_psi_deg(medium) / 90)
    return (
        np.array([*np.log([1.05 * feed_mm, min_width_mm + 0.003]), *lengths - _LENGTH_PLAY, -slant_rad]),
        np.array([*np.log([widest_mm, widest_mm]), *lengths + _LENGTH_PLAY, slant_rad]),
    )


def buildable_range(spec: Spec) -> tuple[float, float]:
    """The least and the greatest c that one ring can give on the spec's laminate, under its fab's rules."""
    medium = Medium.of(spec.substrate, spec.frequency_ghz)
    feed_mm, min_width_mm = feed_width_mm(medium), spec.fab.min_width_mm
    if (neck_mm := math.sqrt(2) * (1 - MITRE) * feed_mm) < min_width_mm + 0.003:
        raise DrawingError(
            f"substrate: a 50 Ω line is {feed_mm:g} mm wide and {neck_mm:.3f} mm at its mitres, too narrow "
            f"for fab.min_width_mm ({min_width_mm:g} mm). Use a thicker laminate, a lower Dk or a finer fab."
        )
    wavelength_mm = design_line(medium, feed_mm).wavelength_mm
    # At ψ = 90° the through arms have Z0·c, and at any ψ the cross arms have Z0·(c/s)·sin ψ.
    least = _ohm(medium, WIDEST_ARM * wavelength_mm) / Z0_OHM
    if least > math.sqrt(0.5):
        raise DrawingError(
            f"substrate: at {spec.frequency_ghz:g} GHz the arms of an equal-split coupler would be "
            f"{width_for(medium, Z0_OHM * math.sqrt(0.5)):.2f} mm wide and only {wavelength_mm / 4:.2f} mm "
            f"long, so no ring can be drawn. Use a laminate thinner than {spec.substrate.height_mm:g} mm."
        )
    ratio = (
        _ohm(medium, _SPARE_WIDTH * min_width_mm) / Z0_OHM / math.sin(math.radians(_least_psi_deg(medium)))
    )
    return max(least, 0.15), ratio / math.hypot(1, ratio)
