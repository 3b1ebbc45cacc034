"""The quadrature coupler of one to three sections and any ratio, with or without transformers.

::

    0 ---=transformer=-+-through-+-through-+-=transformer=--- 2
                       |         |         |
                     outer     inner     outer
                       |         |         |
    1 ---=transformer=-+-through-+-through-+-=transformer=--- 3

More sections hold the ratio over more band, but their outer arms are narrow. Quarter-wave transformers free
the impedance inside from 50 Ω: a thin laminate needs a lower one, and a thick laminate a higher one.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from bfnflow.arrays import Complex, Real
from bfnflow.components.base import Parameter, best_fit
from bfnflow.components.ladder_part import LadderPart
from bfnflow.errors import DrawingError
from bfnflow.microstrip.elements import Conditions, LineSection
from bfnflow.microstrip.ladder import Ladder
from bfnflow.microstrip.line import LIGHT_MM_PER_NS, Z0_OHM, Medium, design_line, feed_width_mm, width_for
from bfnflow.spec import Spec
from bfnflow.spec.substrate import PRESETS

WIDEST_ARM = 0.14
"""In guided wavelengths. A quarter wave of such a line still has an open window beside it."""
WIDEST_FEED, THICKEST = 0.19, 0.045
"""The 50 Ω line's width in guided wavelengths, and the laminate's height in those of free space.

Beyond either, the bends and junctions couple so strongly through the air that no dimension makes up for it.
"""
_SAFE = 0.8
"""Up to this share of those limits, tuned Butler matrices meet their spec (benchmarks/bands.py)."""
_LEAST_C = 0.2
_RAIL = 1.2
"""The through arms' admittance that a search starts from. More gives a little more band."""
ARM_WIDTHS = (
    Parameter("centre_width_mm", "central through arms' width", 0.1, 0.025),
    Parameter("outer_width_mm", "outer arms' width", 0.1, 0.025),
    Parameter("inner_width_mm", "inner arms' width", 0.1, 0.025),
)
LENGTHS_AND_TRANSFORMERS = (
    Parameter("through_mm", "through arms' length", 0.02, 0.006),
    Parameter("cross_mm", "cross arms' length", 0.02, 0.006),
    Parameter("transformer_width_mm", "transformers' width", 0.1, 0.025),
    Parameter("transformer_mm", "transformers' length", 0.1, 0.006),
)
_PARAMETERS = (
    Parameter("through_width_mm", "through arms' width", 0.1, 0.025, anchor=0.05),
    *ARM_WIDTHS,
    *LENGTHS_AND_TRANSFORMERS,
)
_PULL = 0.01
"""Towards the textbook's dimensions, which settles those that the band leaves free."""


@dataclass(frozen=True)
class Build:
    """Which of the family a coupler is."""

    sections: int
    transformers: bool = False


@dataclass(frozen=True)
class LadderCoupler(LadderPart):
    """Lengths run along the centre lines, from junction to junction. What it does not have is 0."""

    kind = "ladder_coupler"
    title = "ladder coupler"
    splits = True

    through_width_mm: float
    centre_width_mm: float
    """Of the middle one of three sections."""
    outer_width_mm: float
    inner_width_mm: float
    through_mm: float
    """Of one section."""
    cross_mm: float
    transformer_width_mm: float
    transformer_mm: float
    feed_width_mm: float
    lead_mm: float
    """From the transformers, or else the outer junctions, to the pins."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self._present(_PARAMETERS)

    @property
    def build(self) -> Build:
        return Build(1 + bool(self.inner_width_mm) + bool(self.centre_width_mm), bool(self.transformer_mm))

    @property
    def family(self) -> str:
        sections = ("one", "two", "three")[self.build.sections - 1]
        return f"{sections}-section couplers{' with transformers' * self.build.transformers}"

    @property
    def ladder(self) -> Ladder:
        sections, outer_mm = self.build.sections, self.outer_width_mm
        leads = (self.feed_width_mm, self.lead_mm), (self.transformer_width_mm, self.transformer_mm)
        rails_mm = (
            self.through_width_mm,
            self.centre_width_mm or self.through_width_mm,
            self.through_width_mm,
        )
        return Ladder(
            tuple(LineSection(*each) for each in leads if each[1]),
            tuple(LineSection(width_mm, self.through_mm) for width_mm in rails_mm[:sections]),
            (outer_mm, *[self.inner_width_mm] * (sections - 1), outer_mm),
            self.cross_mm,
        )

    def bounds(self, medium: Medium, min_width_mm: float) -> dict[str, tuple[float, float]]:
        return ladder_bounds(self, medium, min_width_mm)

    def facts(self, medium: Medium) -> dict[str, str]:
        def cell(name: str) -> str:
            if not (mm := getattr(self, name)):
                return "–"
            ohm = f" ({design_line(medium, mm).z0_ohm:.0f} Ω)" if "width" in name else ""
            return f"{mm:.3f}{ohm}"

        sizes = {f"{each.label.capitalize()} (mm)": cell(each.name) for each in self.parameters}
        return {"Sections": str(self.build.sections), **sizes}


def ladder_bounds(part: LadderPart, medium: Medium, min_width_mm: float) -> dict[str, tuple[float, float]]:
    """Of any ladder that is designed for a band. Its outer arms must stay clear of its pins."""
    leads = part.ladder.leads
    wavelength_mm = float(design_line(medium, leads[0].width_mm).wavelength_mm)
    outer_mm = 2 * sum(each.length_mm for each in leads) - medium.height_mm / 2
    widths = {each.name: (min_width_mm + 0.003, WIDEST_ARM * wavelength_mm) for each in part.parameters}
    return widths | {
        "outer_width_mm": (min_width_mm + 0.003, min(outer_mm, WIDEST_ARM * wavelength_mm)),
        "through_mm": (0.2 * wavelength_mm, 0.36 * wavelength_mm),
        "cross_mm": (0.2 * wavelength_mm, 0.4 * wavelength_mm),
        "transformer_mm": (0.12 * wavelength_mm, 0.4 * wavelength_mm),
    }


def ladder_range(spec: Spec) -> tuple[float, float]:
    """The least and the greatest c of a coupler of two sections. Refuses a laminate that is too thick."""
    medium = Medium.of(spec.substrate, spec.frequency_ghz)
    if _thickness(medium) > 1:
        raise DrawingError(
            f"substrate: at {spec.frequency_ghz:g} GHz, the lines on {medium.height_mm:g} mm are too wide "
            f"for a coupler, or radiate too much. {thinner_advice(spec)}"
        )
    least_ohm, most_ohm = _impedances_ohm(medium, spec.fab.min_width_mm)
    return _LEAST_C, round(max(0.72, math.cos(2 * math.atan(min(Z0_OHM, _RAIL * least_ohm) / most_ohm))), 3)


def _impedances_ohm(medium: Medium, min_width_mm: float) -> tuple[float, float]:
    """The least and the greatest that a coupler is planned with, which leaves room to trim it."""
    wavelength_mm = design_line(medium, feed_width_mm(medium)).wavelength_mm
    low, high = (design_line(medium, mm).z0_ohm for mm in (wavelength_mm / 12, 2 * min_width_mm))
    return float(low), float(high)


def _thickness(medium: Medium) -> float:
    """Over the most that can work: 1 where the lines are too wide, or radiate too much."""
    feed_mm = feed_width_mm(medium)
    width = feed_mm / float(design_line(medium, feed_mm).wavelength_mm)
    height = medium.height_mm * medium.design_ghz / LIGHT_MM_PER_NS
    return max(width / WIDEST_FEED, height / THICKEST)


def thinner_advice(spec: Spec) -> str:
    """A sentence that names the thickest laminate that is safe; empty if the spec's is."""
    medium = Medium.of(spec.substrate, spec.frequency_ghz)
    if _thickness(medium) <= _SAFE:
        return ""
    thinnest_mm = medium.height_mm / _thickness(medium) / 4
    most_mm = brentq(
        lambda mm: _thickness(replace(medium, height_mm=mm)) - _SAFE, thinnest_mm, medium.height_mm
    )
    stock = {
        each.height_mm: name
        for name, each in PRESETS.items()
        if each.material == spec.substrate.material and each.height_mm <= most_mm
    }
    return (
        f"Use a thinner laminate: {math.floor(100 * most_mm) / 100:g} mm at most with a Dk of "
        f"{medium.dk:g}{f', such as {stock[max(stock)]}' if stock else ''}."
    )


def faults(response: Complex, c: float) -> Complex:
    """What a coupler's S[..., pin, pin] has wrong: its two leaks, and the error vector of its outputs."""
    own, beside, straight, across = np.moveaxis(response[..., 0], -1, 0)
    s = math.sqrt(1 - c * c)
    return np.stack(
        [own / 2, beside / 2, (s * straight - 1j * c * across) / (c * straight + 1j * s * across)]
    )


def plain_ladder(
    medium: Medium, build: Build, c: float, min_width_mm: float, lead_mm: float
) -> LadderCoupler:
    """Of quarter-wave lines, with no allowance for its junctions. Three sections are only near the ratio.

    With c = cos θ, two sections are matched and isolated when the outer arms have Z0/tan(θ/2) and the inner
    arm has Z_through²/(Z0·sin θ).
    """
    angle = math.acos(c)
    rail, outer, inner = (
        (1 / c, math.tan(angle), 0.0),
        (_RAIL, math.tan(angle / 2), _RAIL**2 * math.sin(angle)),
        (_RAIL, 0.35 * angle, 0.9 * angle),
    )[build.sections - 1]
    feed_mm = feed_width_mm(medium)
    quarter_mm = float(design_line(medium, feed_mm).wavelength_mm / 4)
    level_ohm = Z0_OHM
    if build.transformers:
        least_ohm, most_ohm = _impedances_ohm(medium, min_width_mm)
        level_ohm = min(max(0.8 * Z0_OHM, least_ohm * rail), most_ohm * outer)

    def width_mm(admittance: float) -> float:
        return width_for(medium, level_ohm / admittance) if admittance else 0.0

    return LadderCoupler(
        width_mm(rail),
        width_mm(1.1 * rail * (build.sections == 3)),
        width_mm(outer),
        width_mm(inner),
        quarter_mm,
        quarter_mm + feed_mm / 3,
        width_mm(math.sqrt(level_ohm / Z0_OHM) * build.transformers),
        quarter_mm * build.transformers,
        feed_mm,
        lead_mm,
    )


@lru_cache(maxsize=256)
def matched_ladder(
    medium: Medium, build: Build, c: float, band_ghz: tuple[float, float], min_width_mm: float, lead_mm: float
) -> LadderCoupler:
    """The coupler that, with its junctions and its loss, is nearest to this ratio over the band."""
    plain = plain_ladder(medium, build, c, min_width_mm, lead_mm)
    conditions = Conditions(np.linspace(*band_ghz, 5), medium)

    def errors(coupler: LadderCoupler) -> Real:
        found = faults(coupler.response(conditions), c).ravel()
        return np.concatenate([found.real, found.imag])

    return best_fit(plain, errors, _PULL, medium, min_width_mm)
