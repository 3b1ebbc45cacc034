"""The room that a block takes, and how it can be made to take less along x."""

from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

import numpy as np
import shapely
from scipy.optimize import least_squares

from bfnflow.arrays import Complex, Real
from bfnflow.components.base import Component, moved, room
from bfnflow.components.branch_line import BranchLineCoupler
from bfnflow.components.crossover import Crossover, ShortCrossover
from bfnflow.microstrip.elements import Conditions
from bfnflow.microstrip.line import Medium

_Ring = TypeVar("_Ring", BranchLineCoupler, Crossover)
_SQUAT = 0.91
_BAND = np.array([0.98, 1.0, 1.02])
_MOST_CHANGE = 0.035
"""Of the size of any S-parameter over that band."""
_PULL = 0.02


@lru_cache(maxsize=1024)
def _extent_mm(block: Component) -> tuple[float, float]:
    copper, pin = block.copper(), block.pins()[-1]
    half_mm, inner_mm = max(map(abs, copper.bounds[1::2])), abs(pin.y_mm) - 0.51 * pin.width_mm
    if block.inputs < 2 or inner_mm <= 0:
        return half_mm, 0.0
    return half_mm, pin.x_mm - shapely.clip_by_rect(copper, 0, -inner_mm, pin.x_mm, inner_mm).bounds[2]


def half_height_mm(component: Component) -> float:
    return _extent_mm(component)[0]


def setback_mm(block: Component) -> float:
    """How far behind its pins the copper between them lies."""
    return _extent_mm(block)[1]


def with_short_leads(block: Component, medium: Medium) -> Component:
    """With leads of about one substrate height, in which a junction's stray field dies away."""
    if type(block) is BranchLineCoupler:
        return replace(block, lead_mm=min(block.lead_mm, medium.height_mm))
    if isinstance(block, Crossover) and not block.is_wide:
        lead_mm = max(1.06 * block.outer_width_mm, block.outer_width_mm / 2 + medium.height_mm)
        return replace(block, lead_mm=min(block.lead_mm, round(lead_mm, 3)))
    return block


def squat(block: Component, medium: Medium, min_width_mm: float) -> Component:
    """Matched rings form a family, from long and low to short and tall. This takes a shorter one."""
    if type(block) is Crossover and not block.is_wide:
        return ShortCrossover(**vars(_squat(block, medium, min_width_mm)))
    return _squat(block, medium, min_width_mm) if type(block) is BranchLineCoupler else block


@lru_cache(maxsize=16)
def _squat(ring: _Ring, medium: Medium, min_width_mm: float) -> _Ring:
    conditions, start = (
        Conditions(medium.design_ghz * _BAND, medium),
        replace(ring, through_mm=_SQUAT * ring.through_mm),
    )
    before = ring.response(conditions)[..., 0]
    free = np.array([each.name != "through_mm" and not each.for_band for each in ring.parameters])
    is_leak, spread = abs(before[1]) < 0.2, np.eye(len(free))[free]

    def faults(steps: Real) -> Real:
        after = moved(start, steps @ spread).response(conditions)[..., 0]
        leaks: Complex = (after[:, is_leak] * [[1], [4], [1]]).ravel()
        return np.array(
            [*leaks.real, *leaks.imag, 8 * np.ptp(abs(after / before)[1, ~is_leak]), *(_PULL * steps)]
        )

    low, high = (each[free] for each in room(start, medium, min_width_mm))
    if (high - low).min() < 0.01:
        return ring
    first = np.clip(np.zeros(len(low)), low + 1e-3, high - 1e-3)
    best = least_squares(faults, first, jac="3-point", bounds=(low, high), xtol=1e-4, ftol=1e-4)
    found = moved(start, best.x @ spread)
    # To the micrometre, so that the trimming starts from the same board on every processor.
    found = replace(
        found, **{p.name: round(getattr(found, p.name), 3) for p in found.parameters if p.is_length}
    )
    return found if abs(abs(found.response(conditions)[..., 0]) - abs(before)).max() < _MOST_CHANGE else ring
