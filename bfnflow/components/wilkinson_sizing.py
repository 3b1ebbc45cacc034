"""The dimensions and the resistors of a Wilkinson divider, for a ratio and a band."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from bfnflow.arrays import Real
from bfnflow.components.base import moved, room
from bfnflow.components.chip_load import PACKAGES
from bfnflow.components.wilkinson import WilkinsonDivider
from bfnflow.errors import DrawingError
from bfnflow.microstrip.bends import MITRE
from bfnflow.microstrip.elements import Conditions
from bfnflow.microstrip.line import Z0_OHM, Medium, design_line, feed_width_mm, width_for

MOST_RATIO = 4.5
"""Of the two powers. The arms' impedances stand in this ratio too."""
WIDEST_ARM = 0.09
"""In guided wavelengths."""
_SPARE_WIDTH = 1.3
"""The narrow arm is planned this much wider than the fab allows, which leaves room to trim it."""
_NEARLY_EQUAL = 1.2
"""Up to this ratio the outputs are matched well enough without transformers."""
_NEAR_ENOUGH = 1.35
_GAP_HEIGHTS = 4.0
_WORST_LEAK = 0.15
_PULL, _WIDE_PULL = 0.1, 0.02
"""Towards the ideal dimensions, which have the widest band."""
_SECOND_RESISTOR = 2.2
"""Over the sum of the impedances that the arms end at. The first is about that sum."""
_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)


def _impedance_range_ohm(medium: Medium, min_width_mm: float) -> tuple[float, float]:
    widest_mm = WIDEST_ARM * float(design_line(medium, feed_width_mm(medium)).wavelength_mm)
    low, high = (float(design_line(medium, each).z0_ohm) for each in (widest_mm, _SPARE_WIDTH * min_width_mm))
    return low, high


def most_ratio(medium: Medium, min_width_mm: float) -> float:
    """The greatest ratio of powers that the laminate and the fab's narrowest trace allow. Under 1, none."""
    low, high = _impedance_range_ohm(medium, min_width_mm)
    return min(MOST_RATIO, high / low) if high > 60 and low < Z0_OHM else 0.0


def holds_a_band(medium: Medium, ratio: float, min_width_mm: float) -> bool:
    """Whether the fab can etch nearly the weak arm that two sections need for this ratio, which is ≥ 1."""
    (ideal_ohm, _), _ = _weak_side_ohm(ratio, 2, (0.0, math.inf))
    return ideal_ohm <= _NEAR_ENOUGH * _impedance_range_ohm(medium, min_width_mm)[1]


def _weak_side_ohm(ratio: float, sections: int, range_ohm: tuple[float, float]) -> tuple[list[float], float]:
    """The weak side's arms, and the impedance that they end at. The strong side's are these over `ratio`.

    The arms step down from the weak side's share of the input to the classical Z0·√ratio. If the first one
    would be too narrow, the whole divider works at a lower impedance.
    """
    input_ohm, end_ohm, (low, high) = Z0_OHM * (1 + ratio), Z0_OHM * math.sqrt(ratio), range_ohm
    if sections == 1:
        arm_ohm = min(math.sqrt(input_ohm * end_ohm), high)
        return [arm_ohm], arm_ohm**2 / input_ohm
    first_ohm = min(input_ohm**0.75 * end_ohm**0.25, high)
    second_ohm = max(first_ohm * math.sqrt(end_ohm / input_ohm), min(low * ratio, 0.8 * first_ohm))
    return [first_ohm, second_ohm], input_ohm * (second_ohm / first_ohm) ** 2


def _plain_divider(
    medium: Medium, ratio: float, min_width_mm: float, name: str, sections: int
) -> WilkinsonDivider:
    """Of ideal impedances, with `ratio` ≥ 1 times the upper output's power in the lower one."""
    package, feed_mm, height_mm = PACKAGES[name], feed_width_mm(medium), medium.height_mm
    weak_ohm, end_ohm = _weak_side_ohm(ratio, sections, _impedance_range_ohm(medium, min_width_mm))
    ends_ohm = np.array([1, 1 / ratio]) * end_ohm
    arms, *seconds = ([width_for(medium, each), width_for(medium, each / ratio)] for each in weak_ohm)
    outputs = [width_for(medium, math.sqrt(Z0_OHM * each)) for each in ends_ohm]

    def quarter_mm(width_mm: float) -> float:
        return float(design_line(medium, width_mm).wavelength_mm / 4)

    lengths = [round(quarter_mm(each), 3) for each in outputs]
    if ratio <= _NEARLY_EQUAL and math.isclose(end_ohm, Z0_OHM * math.sqrt(ratio)):
        lengths = [round(package.pad_width_mm + feed_mm, 3)] * 2
    gap_mm = max(package.gap_mm + 2 * package.pad_length_mm, feed_mm + 2 * height_mm)
    gap_mm = max(gap_mm, min(_GAP_HEIGHTS * height_mm, quarter_mm(feed_mm) / 3))
    offsets = [round((gap_mm + max(each)) / 2, 3) for each in zip(arms, *seconds, outputs, strict=True)]
    arm_mm = float(np.mean([quarter_mm(w) - y + 0.7 * w for w, y in zip(arms, offsets, strict=True)]))
    if arm_mm < max(arms) + package.pad_width_mm + height_mm:
        raise DrawingError("a Wilkinson divider's arms would be too short for their width and their resistor")
    plain = WilkinsonDivider(
        *(arms[0], arms[1], outputs[0], outputs[1], arm_mm),
        transformers_mm=(lengths[0], lengths[1]),
        offsets_mm=(offsets[0], offsets[1]),
        mitres=(MITRE * (arms[0] >= feed_mm), MITRE * (arms[1] >= feed_mm)),
        feed_width_mm=feed_mm,
        leads_mm=(round(max(arms) / 2 + feed_mm + height_mm, 3), round(max(feed_mm, 2 * height_mm), 3)),
        package=name,
        ohm=float(ends_ohm.sum()),
    )
    if not seconds:
        return plain
    ((upper_mm, lower_mm),) = seconds
    return replace(
        plain,
        upper_second_mm=upper_mm,
        lower_second_mm=lower_mm,
        second_mm=(quarter_mm(upper_mm) + quarter_mm(lower_mm)) / 2,
        second_ohm=_SECOND_RESISTOR * plain.ohm,
    )


def _stocked_ohm(ohm: float) -> float:
    values = (each * decade for decade in (1.0, 10.0) for each in _E24)
    return min(values, key=lambda each: abs(each - ohm)) if ohm else 0.0


@lru_cache(maxsize=256)
def matched_divider(
    medium: Medium,
    ratio: float,
    min_width_mm: float,
    package: str,
    band_ghz: tuple[float, float] | None = None,
) -> WilkinsonDivider:
    """The matched divider whose lower output takes `ratio` times the power of the upper one.

    Given a band, it has two sections and is matched over that.
    """
    if ratio < 1:
        return matched_divider(medium, round(1 / ratio, 4), min_width_mm, package, band_ghz).flipped()
    plain = _plain_divider(medium, ratio, min_width_mm, package, sections=2 if band_ghz else 1)
    conditions = Conditions(np.linspace(*band_ghz, 5) if band_ghz else np.array([medium.design_ghz]), medium)
    count, extras = len(plain.parameters), 2 + len(plain.resistors)

    def at(steps: Real) -> WilkinsonDivider:
        """The parameters' steps are followed by those of the transformers' lengths and of the resistors."""
        upper_mm, lower_mm = (np.exp(steps[count : count + 2]) * plain.transformers_mm).round(9).tolist()
        return replace(
            moved(plain, steps[:count]),
            transformers_mm=(upper_mm, lower_mm),
            ohm=plain.ohm * math.exp(steps[count + 2]),
            second_ohm=plain.second_ohm * math.exp(steps[-1]),
        )

    def faults(steps: Real) -> Real:
        s = at(steps).response(conditions).T
        leaks = np.concatenate([3 * s[0, 0], s[1, 1], s[2, 2], 1.5 * s[2, 1]])
        split = np.log(abs(s[0, 2] / s[0, 1]) ** 2 / ratio)
        return np.concatenate(
            [leaks.real, leaks.imag, 3 * split, (_WIDE_PULL if band_ghz else _PULL) * steps]
        )

    low, high = np.hstack([room(plain, medium, min_width_mm), [[-0.5] * extras, [0.3] * extras]])
    start = np.clip(np.zeros(len(low)), low + 1e-3, high - 1e-3)
    found = at(least_squares(faults, start, jac="3-point", bounds=(low, high), xtol=1e-3, ftol=1e-3).x)
    # To the micrometre, so that the trimming starts from the same board on every processor.
    upper_mm, lower_mm = (round(each, 3) for each in found.transformers_mm)
    found = replace(
        found,
        transformers_mm=(upper_mm, lower_mm),
        ohm=_stocked_ohm(found.ohm),
        second_ohm=_stocked_ohm(found.second_ohm),
        **{each.name: round(getattr(found, each.name), 3) for each in found.parameters},
    )
    s = abs(found.response(Conditions(medium.design_ghz, medium)))
    if max(*s.diagonal(), s[1, 2]) > _WORST_LEAK:
        raise DrawingError(f"a Wilkinson divider of {10 * math.log10(ratio):.1f} dB cannot be matched here")
    return found
