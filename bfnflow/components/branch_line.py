"""The branch-line coupler of any ratio and phase: an isosceles trapezoid with four leads.

::

    0 ---+---upper---+--- 2
         |           |
       cross       cross
         |           |
    1 ---+---lower---+--- 3
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
import shapely
from scipy.optimize import brentq, least_squares

from bfnflow.arrays import Complex, Real
from bfnflow.components.base import GRID_MM, Component, Conductor, Parameter, Pin, moved, room
from bfnflow.errors import DrawingError
from bfnflow.microstrip.bends import MITRE
from bfnflow.microstrip.elements import Conditions, LineSection, Shunt, matrix, turns_ratio
from bfnflow.microstrip.junctions import tee
from bfnflow.microstrip.line import (
    Z0_OHM,
    Medium,
    Value,
    design_line,
    feed_width_mm,
    width_for,
)
from bfnflow.spec import Spec

LEAST_PSI_DEG = 40.0
"""Below this the cross arms lean so far that they crowd the feeds."""
WIDEST_ARM = 0.1
"""In guided wavelengths. With wider arms the coupler is a patch with a hole in it, not four lines."""
_SPARE_WIDTH = 1.15
"""The narrowest arm is planned this much wider than the fab allows, which leaves room to trim it."""
_EASY_WIDTH = 1.6
"""Arms under this many times the fab's narrowest trace suffer from etching; ψ is spent to avoid them."""
_LENGTH_PLAY = math.exp(0.15)
_HEAD_START = np.array([0, 0, 0.03, 0.05])
"""Junctions shorten the arms, so the search starts from longer ones."""
_STRIDE = 0.05
LEAST_CLEAR_HEIGHTS = 3.0
"""Lines that are fewer substrate heights apart couple too strongly."""


class TooThickError(DrawingError):
    """The laminate is too thick for a branch-line coupler, though other parts may suit it."""


@dataclass(frozen=True)
class BranchLineCoupler(Component):
    """Its origin is its centre. Lengths run along the centre lines, from junction to junction."""

    kind = "branch_line_coupler"
    title = "branch-line coupler"
    inputs = 2
    splits = True
    # Matched couplers form a family, from long and low to short and tall. The anchors hold one of them.
    parameters = (
        Parameter("through_width_mm", "through arms' width", 0.1, 0.025),
        Parameter("cross_width_mm", "cross arms' width", 0.1, 0.025),
        Parameter("through_mm", "through arms' length", 0.02, 0.006, anchor=0.3),
        Parameter("cross_mm", "cross arms' length", 0.02, 0.006, anchor=-0.3),
        Parameter("slant_rad", "slant", 0.1, 0.006, for_band=True),
    )

    through_width_mm: float
    cross_width_mm: float
    through_mm: float
    """The mean of the upper and the lower arm."""
    cross_mm: float
    slant_rad: float
    """How far the cross arms lean from the vertical: positive when the lower arm is the longer."""
    feed_width_mm: float
    lead_mm: float
    """From the outermost corners of the arms to the pins."""

    @classmethod
    def of_arms(
        cls, widths_mm: tuple[float, float], upper_mm: float, lower_mm: float, cross_mm: float, feed_mm: float
    ) -> Self:
        """From the through and the cross arms' widths and the three lengths, with no leads yet."""
        slant_rad = round(math.asin((lower_mm - upper_mm) / (2 * cross_mm)), 12)
        return cls(*widths_mm, (upper_mm + lower_mm) / 2, cross_mm, slant_rad, feed_mm, 0.0)

    @property
    def family(self) -> str:
        return "one-section couplers"

    @property
    def arms_mm(self) -> tuple[float, float]:
        """The upper and the lower arm."""
        skew_mm = self.cross_mm * math.sin(self.slant_rad)
        return self.through_mm - skew_mm, self.through_mm + skew_mm

    @property
    def height_mm(self) -> float:
        return self.cross_mm * math.cos(self.slant_rad)

    @property
    def length_mm(self) -> float:
        """From the input pins to the output pins."""
        y, middle = self._corner_mm(1)
        return 2 * (middle + y * abs(math.tan(self.slant_rad)) + self.lead_mm)

    def with_length(self, length_mm: float) -> Self:
        return replace(self, lead_mm=self.lead_mm + (length_mm - self.length_mm) / 2)

    def _corner_mm(self, side: int) -> tuple[float, float]:
        """Half the height and half the mean length of the outer (+1) or inner (−1) edge."""
        half_mm = (self.through_mm + side * self.cross_width_mm / math.cos(self.slant_rad)) / 2
        return (self.height_mm + side * self.through_width_mm) / 2, half_mm

    def _edge(self, side: int) -> shapely.Polygon:
        y, middle = self._corner_mm(side)
        lean = y * math.tan(self.slant_rad)
        return shapely.Polygon(
            [(lean - middle, y), (middle - lean, y), (middle + lean, -y), (-middle - lean, -y)]
        )

    def pins(self) -> tuple[Pin, ...]:
        x, y = self.length_mm / 2, self.height_mm / 2
        return tuple(
            Pin(side * x, level * y, self.feed_width_mm, facing)
            for side, facing in ((-1, 180.0), (1, 0.0))
            for level in (1, -1)
        )

    def copper(self) -> shapely.Polygon:
        x, y, half = self.length_mm / 2, self.height_mm / 2, self.feed_width_mm / 2
        leads = [shapely.box(-x, level - half, x, level + half) for level in (y, -y)]
        return shapely.union_all([self._edge(1), *leads]).difference(self._edge(-1)).simplify(GRID_MM)

    def conductors(self) -> tuple[Conductor, ...]:
        return (Conductor((0, 1, 2, 3), windows_mm=((0.0, 0.0),)),)

    def widths_mm(self) -> tuple[float, ...]:
        return self.through_width_mm, self.cross_width_mm, self.feed_width_mm

    def response(self, conditions: Conditions) -> Complex:
        return _response(circuit(conditions.drawn_for, self), conditions)

    def bounds(self, medium: Medium, min_width_mm: float) -> dict[str, tuple[float, float]]:
        widest_mm = 1.1 * WIDEST_ARM * float(design_line(medium, self.feed_width_mm).wavelength_mm)
        slant_rad = math.asin(1 - _least_psi_deg(medium) / 90)
        return {
            "through_width_mm": (1.05 * self.feed_width_mm, widest_mm),
            "cross_width_mm": (min_width_mm + 0.003, widest_mm),
            "through_mm": (self.through_mm / _LENGTH_PLAY, self.through_mm * _LENGTH_PLAY),
            "cross_mm": (self.cross_mm / _LENGTH_PLAY, self.cross_mm * _LENGTH_PLAY),
            "slant_rad": (-slant_rad, slant_rad),
        }

    def facts(self, medium: Medium) -> dict[str, str]:
        c = math.cos(split_rad(self.response(Conditions(medium.design_ghz, medium))))
        psi_deg = brentq(lambda psi_deg: ideal_arms(c, psi_deg).slant_rad - self.slant_rad, 0.01, 179.99)
        return {
            "Through phase ψ (°)": f"{psi_deg:.1f}",
            "Through Z (Ω)": f"{_ohm(medium, self.through_width_mm):.1f}",
            "Through width (mm)": f"{self.through_width_mm:.3f}",
            "Upper, lower arm (mm)": "{:.2f}, {:.2f}".format(*self.arms_mm),
            "Cross Z (Ω)": f"{_ohm(medium, self.cross_width_mm):.1f}",
            "Cross width (mm)": f"{self.cross_width_mm:.3f}",
            "Cross arm (mm)": f"{self.cross_mm:.2f}",
        }


# The circuit model


@dataclass(frozen=True)
class Circuit:
    """The coupler is the same from left and right. Each pair is (upper, lower)."""

    leads: tuple[LineSection, ...]
    corners: tuple[Shunt, ...]
    through: tuple[LineSection, ...]
    cross: LineSection
    through_turns_mm2: tuple[float, ...]
    cross_turns_mm2: tuple[float, ...]
    """Each stands for an ideal transformer from the corner to the arm; see `turns_ratio`."""


@lru_cache(maxsize=4096)
def circuit(medium: Medium, coupler: BranchLineCoupler) -> Circuit:
    widths = (coupler.feed_width_mm, coupler.through_width_mm, coupler.cross_width_mm)
    tees = [tee(medium, *widths, side * coupler.slant_rad) for side in (1, -1)]
    arms = list(zip(coupler.arms_mm, tees, strict=True))
    return Circuit(
        leads=tuple(
            LineSection(widths[0], (coupler.length_mm - mm) / 2 + each.shifts_mm[0]) for mm, each in arms
        ),
        corners=tuple(Shunt(each.shunt_pf) for each in tees),
        through=tuple(LineSection(widths[1], mm + 2 * each.shifts_mm[1]) for mm, each in arms),
        cross=LineSection(widths[2], coupler.cross_mm + tees[0].shifts_mm[2] + tees[1].shifts_mm[2]),
        through_turns_mm2=tuple(each.turns_mm2[0] for each in tees),
        cross_turns_mm2=tuple(each.turns_mm2[1] for each in tees),
    )


_Symmetric = tuple[Value, Value, Value]
"""The entries 11, 12 and 22 of a symmetric 2×2 matrix."""


def _bilinear(entries: _Symmetric, a: Value, b: Value, c: Value) -> _Symmetric:
    """(a·M + b)·(c·M + 1)⁻¹."""
    upper, cross, lower = entries
    scale = 1 / ((c * upper + 1) * (c * lower + 1) - (c * cross) ** 2)
    square = a * c * cross**2
    return (
        ((a * upper + b) * (c * lower + 1) - square) * scale,
        (a - b * c) * cross * scale,
        ((a * lower + b) * (c * upper + 1) - square) * scale,
    )


def _response(model: Circuit, conditions: Conditions) -> Complex:
    """From the even and the odd half, which an open and a short circuit on the mirror line leave."""
    feed, through, cross = (
        conditions.line(each.width_mm) for each in (model.leads[0], model.through[0], model.cross)
    )
    angle = cross.gamma_per_mm * model.cross.length_mm
    up, down = (turns_ratio(mm2, conditions) for mm2 in model.cross_turns_mm2)
    own, mutual = 1 / (cross.z0_ohm * np.tanh(angle)), -up * down / (cross.z0_ohm * np.sinh(angle))
    nodes = [
        own * n**2 + conditions.siemens(corner) for n, corner in zip((up, down), model.corners, strict=True)
    ]
    stubs = [np.tanh(through.gamma_per_mm * arm.length_mm / 2) for arm in model.through]
    siemens = [turns_ratio(mm2, conditions) ** 2 / through.z0_ohm for mm2 in model.through_turns_mm2]
    first, second = (np.exp(-feed.gamma_per_mm * lead.length_mm) for lead in model.leads)
    mismatch = (feed.z0_ohm - Z0_OHM) / (feed.z0_ohm + Z0_OHM)

    halves = []
    for ends in (stubs, [1 / stub for stub in stubs]):
        upper, lower = (node + end * arm for node, end, arm in zip(nodes, ends, siemens, strict=True))
        s11, s12, s22 = _bilinear((upper, mutual, lower), -feed.z0_ohm, 1, feed.z0_ohm)
        halves.append(
            _bilinear((s11 * first**2, s12 * first * second, s22 * second**2), 1, mismatch, mismatch)
        )
    r11, r12, r22 = ((even + odd) / 2 for even, odd in zip(*halves, strict=True))
    t11, t12, t22 = ((even - odd) / 2 for even, odd in zip(*halves, strict=True))
    return matrix([[r11, r12, t11, t12], [r12, r22, t12, t22], [t11, t12, r11, r12], [t12, t22, r12, r22]])


def split_rad(response: Complex) -> float:
    """The rotation, arccos c, that a coupler's S-matrix performs, its loss aside."""
    power = abs(response[2:, :2]) ** 2
    return math.atan2(math.sqrt(power[0, 1] + power[1, 0]), math.sqrt(power[0, 0] + power[1, 1]))


# The dimensions for a ratio


@dataclass(frozen=True)
class Arms:
    """Ideal lines that transmit [[c·e^{−jψ}, −s], [−s, −c·e^{jψ}]]. The cross arms are 90° long."""

    cross_ohm: float
    through_ohm: float
    upper_deg: float

    @property
    def lower_deg(self) -> float:
        return 180 - self.upper_deg

    @property
    def slant_rad(self) -> float:
        """The lean of the cross arms that closes the loop."""
        return math.asin(1 - self.upper_deg / 90)


def ideal_arms(c: float, psi_deg: float) -> Arms:
    """The matched, isolated coupler for 0 < c < 1 and 0° < ψ < 180°."""
    psi = math.radians(psi_deg)
    ratio = c / math.sqrt(1 - c * c) * math.sin(psi)
    through = ratio / math.hypot(1, ratio)
    upper_deg = math.degrees(math.atan2(math.sin(psi), through * math.cos(psi)))
    return Arms(Z0_OHM * ratio, Z0_OHM * through, upper_deg)


def plain_coupler(medium: Medium, arms: Arms) -> BranchLineCoupler:
    """Drawn to centre-line lengths, with no allowance for its junctions."""
    widths_mm = width_for(medium, arms.through_ohm), width_for(medium, arms.cross_ohm)
    through_mm, cross_mm = (float(design_line(medium, each).wavelength_mm / 4) for each in widths_mm)
    return BranchLineCoupler(
        *widths_mm, through_mm, cross_mm, round(arms.slant_rad, 12), feed_width_mm(medium), 0.0
    )


@lru_cache(maxsize=256)
def matched_coupler(
    medium: Medium, c: float, psi_deg: float, min_width_mm: float, lead_mm: float
) -> BranchLineCoupler:
    """The coupler that, with its junctions and its loss, is matched and has this ratio."""
    conditions, plain = Conditions(medium.design_ghz, medium), plain_coupler(medium, ideal_arms(c, psi_deg))

    def at(steps: Real) -> BranchLineCoupler:
        return moved(plain, [*steps, 0.0]).with_length(4 * plain.through_mm)

    def faults(steps: Real) -> Real:
        coupler = at(steps)
        response = coupler.response(conditions)
        leaks = response[:2, :2].ravel()
        # Of the family of matched couplers, this picks the classical one.
        waves = sum(arm.length_mm for arm in circuit(medium, coupler).through)
        waves /= conditions.line(coupler.through_width_mm).wavelength_mm
        return np.array([*leaks.real, *leaks.imag, 5 * (split_rad(response) - math.acos(c)), 2 * waves - 1])

    low, high = (each[:-1] for each in room(plain, medium, min_width_mm))
    low[2:], high[2:] = -np.inf, np.inf
    start = np.clip(_HEAD_START, low + 1e-3, high - 1e-3)
    best = least_squares(
        lambda step: faults(start + step * _STRIDE),
        np.zeros(4),
        jac="3-point",  # the default's short step would magnify rounding errors to a micrometre
        bounds=((low - start) / _STRIDE, (high - start) / _STRIDE),
        xtol=1e-3,
        ftol=1e-3,
    )
    found = at(start + best.x * _STRIDE)
    # To the micrometre, so that the trimming starts from the same board on every processor.
    through, cross, upper, lower, side = (
        round(each, 3)
        for each in (found.through_width_mm, found.cross_width_mm, *found.arms_mm, found.cross_mm)
    )
    rounded = BranchLineCoupler.of_arms((through, cross), upper, lower, side, found.feed_width_mm)
    return replace(rounded, lead_mm=lead_mm)


def choose_psi_deg(medium: Medium, c: float, min_width_mm: float) -> float:
    """90°, which gives the widest band and a rectangle, unless the cross arms would be too narrow."""
    sine = _ohm(medium, _EASY_WIDTH * min_width_mm) / ideal_arms(c, 90).cross_ohm
    return max(_least_psi_deg(medium), math.degrees(math.asin(min(1.0, sine))))


def clearances_mm(spec: Spec, medium: Medium) -> tuple[float, float]:
    """The least gap between two lines, and the most that a coupler's feeds leave room for."""
    width_mm, etchable_mm = feed_width_mm(medium), spec.fab.min_space_mm + 2 * spec.fab.swell_mm
    room_mm = float(0.16 * design_line(medium, width_mm).wavelength_mm - width_mm)
    return max(LEAST_CLEAR_HEIGHTS * medium.height_mm, etchable_mm), room_mm


def buildable_range(spec: Spec) -> tuple[float, float]:
    """The least and the greatest c of one coupler on the spec's laminate, under its fab's rules."""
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
        raise TooThickError(
            f"substrate: at {spec.frequency_ghz:g} GHz the arms of an equal-split coupler would be "
            f"{width_for(medium, Z0_OHM * math.sqrt(0.5)):.2f} mm wide and only {wavelength_mm / 4:.2f} mm "
            f"long, so it cannot be drawn. Use a laminate thinner than {spec.substrate.height_mm:g} mm."
        )
    least_mm, room_mm = clearances_mm(spec, medium)
    if room_mm < least_mm:
        raise TooThickError(
            f"substrate: at {spec.frequency_ghz:g} GHz a coupler's feeds lie so close on "
            f"{medium.height_mm:g} mm that they would couple to each other. Use a thinner laminate."
        )
    ratio = (
        _ohm(medium, _SPARE_WIDTH * min_width_mm) / Z0_OHM / math.sin(math.radians(_least_psi_deg(medium)))
    )
    return max(least, 0.15), ratio / math.hypot(1, ratio)


def _ohm(medium: Medium, width_mm: float) -> float:
    return float(design_line(medium, width_mm).z0_ohm)


def _least_psi_deg(medium: Medium) -> float:
    """The short arm must leave three feed widths between its junctions."""
    feed_mm = feed_width_mm(medium)
    return min(90.0, max(LEAST_PSI_DEG, 360 * 3 * feed_mm / design_line(medium, feed_mm).wavelength_mm))
