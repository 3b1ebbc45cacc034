"""A drawn ring: its equivalent circuit, and the dimensions that make it a matched coupler."""

import math

import numpy as np
from scipy.optimize import least_squares

from bfnflow.arrays import Complex, Real
from bfnflow.microstrip.coupler import ideal_arms, plain_size, size_limits
from bfnflow.microstrip.dimensions import RingSize
from bfnflow.microstrip.elements import Conditions, RingCircuit, Shunt, Stretch, Turns, ring_response
from bfnflow.microstrip.junctions import tee
from bfnflow.microstrip.line import Medium, feed_width_mm

_HEAD_START = np.array([0, 0, 0.03, 0.05])
"""Junctions shorten the arms, so the search starts from longer ones."""
_STRIDE = 0.05


def ring_circuit(medium: Medium, size: RingSize, feed_mm: float, length_mm: float) -> RingCircuit:
    """The ring with leads of width `feed_mm`, whose ends are `length_mm` apart."""
    widths = (feed_mm, size.through_width_mm, size.cross_width_mm)
    upper, lower = tee(medium, *widths, size.slant_rad), tee(medium, *widths, -size.slant_rad)
    return RingCircuit(
        leads=(
            Stretch(feed_mm, (length_mm - size.upper_mm) / 2 + upper.shifts_mm[0]),
            Stretch(feed_mm, (length_mm - size.lower_mm) / 2 + lower.shifts_mm[0]),
        ),
        corners=(Shunt(upper.shunt_pf), Shunt(lower.shunt_pf)),
        through=(
            Stretch(size.through_width_mm, size.upper_mm + 2 * upper.shifts_mm[1]),
            Stretch(size.through_width_mm, size.lower_mm + 2 * lower.shifts_mm[1]),
        ),
        cross=Stretch(size.cross_width_mm, size.cross_mm + upper.shifts_mm[2] + lower.shifts_mm[2]),
        through_turns=(Turns(upper.turns_mm2[0]), Turns(lower.turns_mm2[0])),
        cross_turns=(Turns(upper.turns_mm2[1]), Turns(lower.turns_mm2[1])),
    )


def split_rad(response: Complex) -> float:
    """The rotation, arccos c, that a ring's S-matrix performs, its loss aside."""
    power = abs(response[2:, :2]) ** 2
    return math.atan2(math.sqrt(power[0, 1] + power[1, 0]), math.sqrt(power[0, 0] + power[1, 1]))


def matched_size(medium: Medium, c: float, psi_deg: float, min_width_mm: float) -> RingSize:
    """The dimensions at which the ring, with its junctions and its loss, is matched and has this ratio."""
    conditions, feed_mm = Conditions(medium.design_ghz, medium), feed_width_mm(medium)
    plain = plain_size(medium, ideal_arms(c, psi_deg))
    length_mm = 2 * (plain.upper_mm + plain.lower_mm)

    def faults(coordinates: Real) -> Real:
        circuit = ring_circuit(
            medium, RingSize.at(np.append(coordinates, plain.slant_rad)), feed_mm, length_mm
        )
        response = ring_response(circuit, conditions)
        leaks = response[:2, :2].ravel()
        # Matched rings form a family, from long and low to short and tall. This picks the classical one.
        wavelength_mm = conditions.line(circuit.through[0].width_mm).wavelength_mm
        off_half_wave = 2 * sum(arm.length_mm for arm in circuit.through) / wavelength_mm - 1
        return np.array([*leaks.real, *leaks.imag, 5 * (split_rad(response) - math.acos(c)), off_half_wave])

    low, high = (limit[:-1] for limit in size_limits(medium, plain, min_width_mm))
    low[2:], high[2:] = -np.inf, np.inf
    start = np.clip(plain.coordinates()[:-1] + _HEAD_START, low + 1e-3, high - 1e-3)
    best = least_squares(
        lambda step: faults(start + step * _STRIDE),
        np.zeros(4),
        bounds=((low - start) / _STRIDE, (high - start) / _STRIDE),
        xtol=1e-3,
        ftol=1e-3,
    )
    return RingSize.at(np.append(start + best.x * _STRIDE, plain.slant_rad))
