"""Kits: the parts that a network is built from, from the smallest to those of the widest band."""

from dataclasses import dataclass

from bfnflow.components.base import Component
from bfnflow.components.branch_line import TooThickError, buildable_range, choose_psi_deg, matched_coupler
from bfnflow.components.crossover import matched_crossover, wide_crossover
from bfnflow.components.ladder_coupler import Build, ladder_range, matched_ladder
from bfnflow.components.wilkinson_sizing import holds_a_band, matched_divider, most_ratio
from bfnflow.layout.pen import Pen
from bfnflow.spec import Spec

_SPARE_BAND = 0.01


@dataclass(frozen=True)
class Kit:
    ladder: Build | None = None
    """None for the branch-line coupler of one section."""
    wide: bool = False
    """Whether dividers have two sections, and crossovers four."""
    shifters: bool = False
    """Whether the links that lack delay have phase shifters."""

    def c_range(self, spec: Spec) -> tuple[float, float]:
        """Of one coupler. Refuses a laminate on which none can be drawn."""
        return ladder_range(spec) if self.ladder else buildable_range(spec)

    def coupler(self, spec: Spec, pen: Pen, c: float) -> Component:
        min_width_mm, lead_mm = spec.fab.min_width_mm, pen.clearance_mm / 2
        self.c_range(spec)  # for its refusal
        if self.ladder:
            return matched_ladder(pen.medium, self.ladder, c, matched_band_ghz(spec), min_width_mm, lead_mm)
        psi_deg = choose_psi_deg(pen.medium, c, min_width_mm)
        return matched_coupler(pen.medium, c, psi_deg, min_width_mm, lead_mm)

    def divides(self, spec: Spec, pen: Pen, ratio: float) -> bool:
        """Whether a tree takes a Wilkinson divider for this ratio of powers, rather than a coupler."""
        min_width_mm, ratio = spec.fab.min_width_mm, max(ratio, 1 / ratio)
        if self.ladder and self.wide and not holds_a_band(pen.medium, ratio, min_width_mm):
            return False
        return ratio <= most_ratio(pen.medium, min_width_mm)

    def divider(self, spec: Spec, pen: Pen, ratio: float) -> Component:
        band_ghz = matched_band_ghz(spec) if self.wide else None
        return matched_divider(pen.medium, ratio, spec.fab.min_width_mm, spec.layout.load, band_ghz)

    def crossover(self, spec: Spec, pen: Pen) -> Component:
        if not (self.ladder and self.wide):
            return matched_crossover(pen.medium, spec.fab.min_width_mm)
        sizes_mm = spec.fab.min_width_mm, pen.clearance_mm / 2
        return wide_crossover(pen.medium, self.ladder.transformers, matched_band_ghz(spec), *sizes_mm)


PLAIN = Kit()


def matched_band_ghz(spec: Spec) -> tuple[float, float]:
    """Parts are matched over a little more than the band, as the laminate's tolerances move it."""
    low, high = spec.band_ghz or (spec.frequency_ghz, spec.frequency_ghz)
    return low * (1 - _SPARE_BAND), high * (1 + _SPARE_BAND)


def is_thick(spec: Spec) -> bool:
    """Whether the laminate is too thick for branch-line couplers of one section."""
    try:
        buildable_range(spec)
    except TooThickError:
        return True
    return False


def narrowest_range(spec: Spec) -> tuple[float, float]:
    """The range of c of the smallest coupler that the laminate takes."""
    return ladder_range(spec) if is_thick(spec) else buildable_range(spec)
