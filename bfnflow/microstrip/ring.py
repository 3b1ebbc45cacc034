"""A drawn ring: its equivalent circuit, and the dimensions that make it a matched coupler."""

import math

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.microstrip.dimensions import RingSize
from bfnflow.microstrip.elements import Conditions, RingCircuit, Shunt, Stretch, ring_response
from bfnflow.microstrip.junctions import tee
from bfnflow.microstrip.line import Medium

_NUDGE = 1e-5
_LARGEST_STEP = 0.15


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
    )


def split_rad(response: Complex) -> float:
    """The rotation, arccos c, that a ring's S-matrix performs, its loss aside."""
    power = abs(response[2:, :2]) ** 2
    return math.atan2(math.sqrt(power[0, 1] + power[1, 0]), math.sqrt(power[0, 0] + power[1, 1]))


def tune_ring(
    medium: Medium,
    start: RingSize,
    *,
    split: float,
    slant_rad: float,
    feed_mm: float,
    length_mm: float,
    min_width_mm: float,
    correction: Complex | float = 0.0,
) -> RingSize:
    """Dimensions at which the ring is matched and isolated, and rotates by `split` radians.

    `correction` is added to the model's S-matrix. The match comes first where a width reaches its limit.
    """
    conditions = Conditions(medium.design_ghz, medium)

    def size_at(logs: Real) -> RingSize:
        through, cross, mean, side = map(float, np.exp(logs))
        skew = side * math.sin(slant_rad)
        return RingSize(through, cross, mean - skew, mean + skew, side)

    def faults(logs: Real) -> Real:
        circuit = ring_circuit(medium, size_at(logs), feed_mm, length_mm)
        response = ring_response(circuit, conditions) + correction
        leaks = (response[:2, :2] + response[2:, 2:]).ravel() / 2
        # Matched rings form a family, from long and low to short and tall. This picks the classical one.
        through = conditions.line(circuit.through[0].width_mm)
        off_half_wave = 2 * sum(arm.length_mm for arm in circuit.through) / through.wavelength_mm - 1
        return np.array([*leaks.real, *leaks.imag, 10 * (split_rad(response) - split), 0.2 * off_half_wave])

    mean_mm = (start.upper_mm + start.lower_mm) / 2
    logs = np.log([start.through_width_mm, start.cross_width_mm, mean_mm, start.cross_mm])
    floor = np.array([math.log(1.02 * feed_mm), math.log(min_width_mm), -np.inf, -np.inf])
    logs = np.maximum(logs, floor)
    moved = math.inf
    for _ in range(30):
        now = faults(logs)
        if moved > 0.02:
            slopes = np.transpose([(faults(logs + _NUDGE * unit) - now) / _NUDGE for unit in np.eye(4)])
        step = np.linalg.lstsq(slopes, -now)[0]
        if (held := (logs <= floor) & (step < 0)).any():
            step = np.linalg.lstsq(slopes * ~held, -now)[0]
        moved = abs(step).max()
        logs = np.maximum(logs + step * _LARGEST_STEP / max(moved, _LARGEST_STEP), floor)
        if moved < 1e-4:
            break
    return size_at(logs)
