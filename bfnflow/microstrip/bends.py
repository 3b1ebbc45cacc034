"""A line with mitred bends: what the bends and the coupling between meander legs do to its length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from bfnflow.microstrip.line import MU0_NH_PER_MM, Medium, design_line

MITRE = 0.5
"""The share of the corner's diagonal that is cut off in the bend that the model describes."""


@dataclass(frozen=True)
class Route:
    """Plain lines with a small shunt capacitance at each corner between them."""

    straights_mm: tuple[float, ...]
    corners_pf: tuple[float, ...]
    electrical_mm: float
    """The length of the plain line that has the same phase."""


@lru_cache(maxsize=256)
def right_angle_mm(medium: Medium, width_mm: float) -> tuple[float, float]:
    """By how much a mitred bend is shorter than its centre line: in inductance, and in capacitance.

    Kirschning, Jansen and Koster (1983).
    """
    ratio, plain = width_mm / medium.height_mm, design_line(medium, width_mm)
    pf = 1e-3 * width_mm * ((3.93 * medium.dk + 0.62) * ratio + 7.6 * medium.dk + 3.8)
    nh = 2 * 0.44 * medium.height_mm * (1 - 1.062 * math.exp(-0.177 * ratio**0.947))
    return float(width_mm - nh / plain.nh_per_mm), float(width_mm - pf / plain.pf_per_mm)


def _fold_mm(medium: Medium, width_mm: float, first: Sequence[complex], second: Sequence[complex]) -> float:
    """By how much the coupling between two legs of a meander shortens them.

    Each leg and its image form a dipole, which gives the coupling; first-order perturbation of the
    travelling wave gives the phase.
    """
    rises = [(end - start).imag for start, end in (first, second)]
    if rises[0] * rises[1] >= 0:
        return 0.0
    plain = design_line(medium, width_mm)
    apart_mm, overlap_mm = (sum(second) - sum(first)).real / 2, min(map(abs, rises))
    mutual_nh = MU0_NH_PER_MM / (4 * math.pi) * math.log(1 + (2 * medium.height_mm / apart_mm) ** 2)
    coupling = mutual_nh / plain.nh_per_mm * (1 + plain.eps_eff / medium.dk**2)
    beta = plain.gamma_per_mm.imag
    swing = math.sin(beta * (2 * overlap_mm + apart_mm)) - math.sin(beta * apart_mm)
    return float(coupling * swing / (2 * beta))


def route(medium: Medium, width_mm: float, points_mm: Sequence[tuple[float, float]]) -> Route:
    """The equivalent of a centre line that runs along +x, with legs across it."""
    segments = list(pairwise(complex(*point) for point in points_mm))
    straights = [abs(end - start) for start, end in segments]
    headings = [math.atan2((end - start).imag, (end - start).real) for start, end in segments]
    magnetic_mm, electric_mm = right_angle_mm(medium, width_mm)
    # The planar model's shortening (Marcuvitz, 1951) goes nearly as tan² of half the turn.
    shares = [math.tan((after - before) / 2) ** 2 for before, after in pairwise(headings)]
    for index, share in enumerate(shares):
        straights[index] -= share * magnetic_mm / 2
        straights[index + 1] -= share * magnetic_mm / 2
    legs = [index for index, heading in enumerate(headings) if heading != 0]
    for first, second in pairwise(legs):
        straights[first + 1] -= _fold_mm(medium, width_mm, segments[first], segments[second])
    surplus_mm = magnetic_mm - electric_mm
    pf_per_mm = float(design_line(medium, width_mm).pf_per_mm)
    return Route(
        tuple(straights),
        tuple(share * surplus_mm * pf_per_mm for share in shares),
        sum(straights) + sum(shares) * surplus_mm / 2,
    )
