"""A 50 Ω chip resistor on its pads, with a via to ground and a patch that cancels their inductance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares

from bfnflow.microstrip.elements import Conditions, LoadCircuit, Series, Shunt, Stretch, load_response
from bfnflow.microstrip.junctions import step_nh, step_pf, via_nh
from bfnflow.microstrip.line import Medium, design_line

_GOOD_ENOUGH = 0.03

Sections = tuple[tuple[float, float], ...]
"""(length, width) in mm of each stretch of copper from the pin to the chip; the last is the pad."""


@dataclass(frozen=True)
class Package:
    """A land pattern, and the parasitics of a thin-film chip mounted film down."""

    pad_length_mm: float
    pad_width_mm: float
    gap_mm: float
    body_width_mm: float
    across_pf: float


PACKAGES = {"0402": Package(0.5, 0.6, 0.5, 0.5, 0.03), "0603": Package(0.7, 0.95, 0.8, 0.8, 0.04)}


def load_circuit(
    medium: Medium, sections_mm: Sections, package: Package, ground_mm: Sequence[float], drill_mm: float
) -> LoadCircuit:
    """The film is a lossy strip that spans the gap; the grounded island is a short line to the via."""
    chain: list[Stretch | Shunt | Series] = [Stretch(sections_mm[0][1], sections_mm[0][0])]
    for (_, before), (length, width) in pairwise(sections_mm):
        half = Series(step_nh(medium, before, width) / 2)
        chain += [half, Shunt(step_pf(medium, before, width)), half, Stretch(width, length)]
    film = design_line(medium, package.body_width_mm)
    # A resistive strip shows a third of its capacitance at its live end.
    chain.append(Shunt(float(film.pf_per_mm) * package.gap_mm / 3))
    island_nh = design_line(medium, ground_mm[1]).nh_per_mm * (ground_mm[0] - ground_mm[1] / 2 - drill_mm / 2)
    ground_nh = film.nh_per_mm * package.gap_mm + island_nh + via_nh(medium, drill_mm)
    return LoadCircuit(tuple(chain), package.across_pf, float(ground_nh))


@lru_cache(maxsize=16)
def matched_sections(
    medium: Medium,
    lead_mm: tuple[float, float],
    package: Package,
    ground_mm: tuple[float, float],
    drill_mm: float,
    min_width_mm: float,
) -> Sections:
    """The lead of this (length, width), the patch that best matches the load, and the pad.

    Where a patch alone leaves much of a reflection, a narrow neck before it completes a low-pass tee.
    """
    conditions = Conditions(medium.design_ghz, medium)
    pad = (package.pad_length_mm, package.pad_width_mm)
    patch_mm, neck_mm = max(package.pad_length_mm, 2 * medium.height_mm), max(lead_mm[1] / 2, min_width_mm)
    widths_mm = (min(lead_mm[1], package.pad_width_mm), 4 * max(lead_mm[1], package.pad_width_mm))

    def sections(sizes_mm: Sequence[float]) -> Sections:
        width_mm, *neck = sizes_mm
        return lead_mm, *((length_mm, neck_mm) for length_mm in neck), (patch_mm, width_mm), pad

    def reflection(sizes_mm: Sequence[float]) -> list[float]:
        circuit = load_circuit(medium, sections(sizes_mm), package, ground_mm, drill_mm)
        value = load_response(circuit, conditions)[0, 0]
        return [value.real, value.imag]

    best = least_squares(reflection, [sum(widths_mm) / 2], bounds=widths_mm)
    if math.hypot(*best.fun) > _GOOD_ENOUGH and neck_mm < 0.8 * lead_mm[1]:
        lengths_mm = (max(0.3, 2 * min_width_mm), 2 + design_line(medium, neck_mm).wavelength_mm / 8)
        limits = np.transpose([widths_mm, lengths_mm])
        necked = least_squares(reflection, [best.x[0], 1.5 * lengths_mm[0]], bounds=limits)
        best = min(best, necked, key=lambda each: each.cost)
    return sections(best.x.round(2).tolist())
