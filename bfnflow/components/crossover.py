"""The branch-line crossover: a ladder of two or four sections, which passes each input to the other output.

::

    0 ---+-through-+-through-+--- 2      0 ---+-through-+-centre-+-centre-+-through-+--- 2
         |         |         |                |         |        |        |         |
       outer     middle    outer            outer     inner    middle   inner     outer
         |         |         |                |         |        |        |         |
    1 ---+-through-+-through-+--- 3      1 ---+-through-+-centre-+-centre-+-through-+--- 3

With quarter-wave arms, two sections are perfect when Z_through² = Z_outer · Z_middle and Z_outer = 50 Ω. Four
sections are two equal couplers of two sections each, which share an arm, and they have the band of those.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bfnflow.arrays import Real
from bfnflow.components import branch_line, ladder_coupler
from bfnflow.components.base import Parameter, best_fit, room
from bfnflow.components.ladder_coupler import ARM_WIDTHS, LENGTHS_AND_TRANSFORMERS, Build, plain_ladder
from bfnflow.components.ladder_part import LadderPart
from bfnflow.errors import DrawingError
from bfnflow.microstrip.elements import Conditions, LineSection
from bfnflow.microstrip.ladder import Ladder
from bfnflow.microstrip.line import Medium, design_line, feed_width_mm, width_for

TRANSFER = np.array([[0, 1], [1, 0]], dtype=complex)
_BAND, _WEIGHTS = np.array([0.98, 1.0, 1.02]), np.array([1.0, 4.0, 1.0])
_WORST_LEAK = 0.05
_PULL, _WIDE_PULL = 0.08, 0.01
"""Towards the textbook's arms. Wider ones give a little more band, and radiate more."""
_PARAMETERS = (
    Parameter("through_width_mm", "through arms' width", 0.1, 0.025, anchor=0.1),
    *ARM_WIDTHS,
    Parameter("middle_width_mm", "middle arm's width", 0.1, 0.025),
    *LENGTHS_AND_TRANSFORMERS,
)
_SHAPE_ANCHORS = {"through_mm": 0.3, "cross_mm": -0.3}


@dataclass(frozen=True)
class Crossover(LadderPart):
    """Its origin is its centre. Lengths run from junction to junction. What it does not have is 0."""

    kind = "crossover"
    title = "crossover"

    through_width_mm: float
    outer_width_mm: float
    middle_width_mm: float
    through_mm: float
    """Of one section."""
    cross_mm: float
    feed_width_mm: float
    lead_mm: float
    """From the transformers, or else the outer junctions, to the pins."""
    centre_width_mm: float = 0.0
    inner_width_mm: float = 0.0
    transformer_width_mm: float = 0.0
    transformer_mm: float = 0.0

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self._present(_PARAMETERS)

    @property
    def is_wide(self) -> bool:
        """Whether it has four sections."""
        return bool(self.inner_width_mm)

    @property
    def family(self) -> str:
        return f"{'four' if self.is_wide else 'two'}-section crossovers"

    @property
    def ladder(self) -> Ladder:
        leads = (self.feed_width_mm, self.lead_mm), (self.transformer_width_mm, self.transformer_mm)
        rails_mm = [self.through_width_mm, self.centre_width_mm][: 1 + self.is_wide]
        rungs_mm = [self.outer_width_mm, self.inner_width_mm][: 1 + self.is_wide]
        return Ladder(
            tuple(LineSection(*each) for each in leads if each[1]),
            tuple(LineSection(width_mm, self.through_mm) for width_mm in rails_mm + rails_mm[::-1]),
            (*rungs_mm, self.middle_width_mm, *rungs_mm[::-1]),
            self.cross_mm,
        )

    def bounds(self, medium: Medium, min_width_mm: float) -> dict[str, tuple[float, float]]:
        if self.is_wide:
            return ladder_coupler.ladder_bounds(self, medium, min_width_mm)
        widest_mm = branch_line.WIDEST_ARM * float(design_line(medium, self.feed_width_mm).wavelength_mm)
        return {
            "through_width_mm": (1.05 * self.feed_width_mm, widest_mm),
            "outer_width_mm": (min_width_mm + 0.003, min(widest_mm, self.lead_mm)),
            "middle_width_mm": (min_width_mm + 0.003, widest_mm),
            "through_mm": (self.through_mm / 1.2, self.through_mm * 1.2),
            "cross_mm": (self.cross_mm / 1.3, self.cross_mm * 1.3),
        }


@dataclass(frozen=True)
class ShortCrossover(Crossover):
    """It keeps its proportions while it is trimmed, so that it stays short and in line."""

    kind = "short_crossover"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(replace(each, anchor=_SHAPE_ANCHORS.get(each.name, 0.0)) for each in super().parameters)


def _leaks(crossover: Crossover, conditions: Conditions, weights: Real | float = 1.0) -> Real:
    leaks = (crossover.response(conditions)[:, :3, 0].T * weights).T.ravel()
    return np.concatenate([leaks.real, leaks.imag])


@lru_cache(maxsize=16)
def matched_crossover(medium: Medium, min_width_mm: float) -> Crossover:
    """The crossover of two sections that leaks least at the design frequency and near it."""
    feed_mm = feed_width_mm(medium)
    quarter_mm = float(design_line(medium, feed_mm).wavelength_mm / 4)
    lead_mm = round(1.5 * feed_mm + medium.height_mm, 3)
    plain = Crossover(1.2 * feed_mm, feed_mm, 1.4 * feed_mm, quarter_mm, quarter_mm, feed_mm, lead_mm)
    conditions, (low, high) = Conditions(medium.design_ghz * _BAND, medium), room(plain, medium, min_width_mm)
    if (high - low).min() > 0.01:
        found = best_fit(plain, lambda each: _leaks(each, conditions, _WEIGHTS), _PULL, medium, min_width_mm)
        if math.hypot(*abs(found.response(conditions)[1, :3, 0])) < _WORST_LEAK:
            return found
    raise DrawingError("a crossover cannot be matched on this laminate at this frequency")


@lru_cache(maxsize=16)
def wide_crossover(
    medium: Medium, transformers: bool, band_ghz: tuple[float, float], min_width_mm: float, lead_mm: float
) -> Crossover:
    """The crossover of four sections that leaks least over the band."""
    half = plain_ladder(medium, Build(2, transformers), math.sqrt(0.5), min_width_mm, lead_mm)
    shared_mm = width_for(medium, float(design_line(medium, half.outer_width_mm).z0_ohm) / 2)
    plain = Crossover(**vars(half) | {"centre_width_mm": half.through_width_mm}, middle_width_mm=shared_mm)
    conditions = Conditions(np.linspace(*band_ghz, 7), medium)
    return best_fit(plain, lambda each: _leaks(each, conditions), _WIDE_PULL, medium, min_width_mm)
