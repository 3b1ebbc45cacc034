"""The Wilkinson divider of any ratio (Parad and Moynihan, 1965), in one section or two, drawn along +x.

::

         +---upper arm---+---second arm---+---transformer--- 1
    0 ---+              [R]              [R]
         +===lower arm===+===second arm===+===transformer--- 2

wilkinson_sizing.py finds its dimensions.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Self

import shapely

from bfnflow.arrays import Complex
from bfnflow.components.base import GRID_MM, Chip, Component, Conductor, Parameter, Pin
from bfnflow.components.chip_load import PACKAGES
from bfnflow.components.transmission_line import TransmissionLine
from bfnflow.microstrip import fitted
from bfnflow.microstrip.bends import right_angle_mm
from bfnflow.microstrip.elements import Branch, Chain, Conditions, LineSection, Series, Shunt, nodal_response
from bfnflow.microstrip.junctions import side_tee, step_nh, step_pf
from bfnflow.microstrip.line import Z0_OHM, Medium, design_line

_PARAMETERS = (
    Parameter("upper_width_mm", "upper arm's width", 0.1, 0.025),
    Parameter("lower_width_mm", "lower arm's width", 0.1, 0.025),
    Parameter("upper_second_mm", "upper second arm's width", 0.1, 0.025),
    Parameter("lower_second_mm", "lower second arm's width", 0.1, 0.025),
    Parameter("upper_output_mm", "upper transformer's width", 0.1, 0.025),
    Parameter("lower_output_mm", "lower transformer's width", 0.1, 0.025),
    Parameter("arm_mm", "arms' length", 0.03, 0.01),
    Parameter("second_mm", "second arms' length", 0.03, 0.01),
)
_JUNCTION = 3


def _node(resistor: int, side: int) -> int:
    """Where a resistor's stub leaves an arm. Its pad is the node two further on."""
    return _JUNCTION + 1 + 4 * resistor + side


@dataclass(frozen=True)
class WilkinsonDivider(Component):
    """Its origin is the input's junction. Each pair is (upper, lower). What it does not have is 0."""

    kind = "wilkinson_divider"
    title = "Wilkinson divider"
    splits = True

    upper_width_mm: float
    lower_width_mm: float
    upper_output_mm: float
    lower_output_mm: float
    arm_mm: float
    """Along x, from the junction to the first resistor."""
    transformers_mm: tuple[float, float]
    offsets_mm: tuple[float, float]
    """From the x axis to the arms' centre lines."""
    mitres: tuple[float, float]
    """A narrow arm has none, as the fab could not etch it."""
    feed_width_mm: float
    leads_mm: tuple[float, float]
    """From the junction to the input pin, and from the longer transformer to the output pins."""
    package: str
    ohm: float
    upper_second_mm: float = 0.0
    lower_second_mm: float = 0.0
    second_mm: float = 0.0
    """From the first resistor to the second."""
    second_ohm: float = 0.0

    def __post_init__(self) -> None:
        if self.package not in PACKAGES:
            raise ValueError(f"the package {self.package} is not known")

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return self._present(_PARAMETERS)

    @property
    def family(self) -> str:
        return f"{'two' if self.second_mm else 'one'}-section dividers"

    @property
    def sides(self) -> tuple[tuple[float, ...], ...]:
        """For each side, the widths of its arms and then of its transformer."""
        upper = self.upper_width_mm, self.upper_second_mm, self.upper_output_mm
        lower = self.lower_width_mm, self.lower_second_mm, self.lower_output_mm
        return tuple(tuple(filter(None, side)) for side in (upper, lower))

    @property
    def resistors(self) -> dict[float, float]:
        """Their ohms, by their x."""
        second = {self.arm_mm + self.second_mm: self.second_ohm} if self.second_mm else {}
        return {self.arm_mm: self.ohm} | second

    @property
    def end_mm(self) -> float:
        return self.arm_mm + self.second_mm + max(self.transformers_mm) + self.leads_mm[1]

    def flipped(self) -> Self:
        """With its two sides exchanged."""
        return replace(
            self,
            upper_width_mm=self.lower_width_mm,
            lower_width_mm=self.upper_width_mm,
            upper_second_mm=self.lower_second_mm,
            lower_second_mm=self.upper_second_mm,
            upper_output_mm=self.lower_output_mm,
            lower_output_mm=self.upper_output_mm,
            transformers_mm=self.transformers_mm[::-1],
            offsets_mm=self.offsets_mm[::-1],
            mitres=self.mitres[::-1],
        )

    def pins(self) -> tuple[Pin, ...]:
        width_mm, (upper, lower) = self.feed_width_mm, self.offsets_mm
        outputs = (Pin(self.end_mm, y_mm, width_mm, 0.0) for y_mm in (upper, -lower))
        return Pin(-self.leads_mm[0], 0.0, width_mm, 180.0), *outputs

    def copper(self) -> shapely.Polygon:
        package, places, half = PACKAGES[self.package], list(self.resistors), self.feed_width_mm / 2
        bar, stub = max(self.upper_width_mm, self.lower_width_mm) / 2, package.pad_width_mm / 2
        shapes = [shapely.box(-self.leads_mm[0], -half, bar, half)]
        shapes += [pad for chip in self.chips() for pad in chip.pads]
        for k, (sign, widths) in enumerate(zip((1, -1), self.sides, strict=True)):
            y, steps = sign * self.offsets_mm[k], [*places, places[-1] + self.transformers_mm[k], self.end_mm]
            runs = list(zip(pairwise(steps), (*widths[1:], 2 * half), strict=True))
            runs += [
                ((x - stub, x + stub), max(two)) for x, two in zip(places, pairwise(widths), strict=True)
            ]
            shapes += [shapely.box(start, y - width / 2, end, y + width / 2) for (start, end), width in runs]
            arm = TransmissionLine(((0.0, 0.0), (0.0, y), (self.arm_mm, y)), widths[0], self.mitres[k])
            shapes.append(arm.copper())
            shapes += [shapely.box(x - stub, sign * package.gap_mm / 2, x + stub, y) for x in places]
        return shapely.union_all(shapes, grid_size=GRID_MM).simplify(GRID_MM)

    def chips(self) -> tuple[Chip, ...]:
        package = PACKAGES[self.package]
        near, far = package.gap_mm / 2, package.gap_mm / 2 + package.pad_length_mm

        def chip(x_mm: float, ohm: float) -> Chip:
            def box(width_mm: float, start_mm: float, end_mm: float) -> shapely.Polygon:
                return shapely.box(x_mm - width_mm / 2, start_mm, x_mm + width_mm / 2, end_mm)

            pads = box(package.pad_width_mm, near, far), box(package.pad_width_mm, -far, -near)
            return Chip(self.package, pads, box(package.body_width_mm, -near, near), ohm, package.across_pf)

        return tuple(chip(*each) for each in self.resistors.items())

    def conductors(self) -> tuple[Conductor, ...]:
        pads = (pad for chip in self.chips() for pad in chip.pads)
        return (Conductor((0, 1, 2), tuple(pad.centroid.coords[0] for pad in pads)),)

    def widths_mm(self) -> tuple[float, ...]:
        return *self.sides[0], *self.sides[1], self.feed_width_mm, PACKAGES[self.package].pad_width_mm

    def response(self, conditions: Conditions) -> Complex:
        (branches, film_nh), across = circuit(conditions.drawn_for, self), []
        for n, ohm in enumerate(self.resistors.values()):
            scale = conditions.load_ohm / Z0_OHM if conditions.only_chip in (None, n) else 1.0
            film_ohm = ohm * scale + 1j * conditions.omega * film_nh
            siemens = 1 / film_ohm + 1e-3j * conditions.omega * PACKAGES[self.package].across_pf
            across.append((_node(n, 0) + 2, _node(n, 1) + 2, siemens))
        return nodal_response(branches, 3, conditions, across)

    def bounds(self, medium: Medium, min_width_mm: float) -> dict[str, tuple[float, float]]:
        found = {
            name: (getattr(self, name) / 1.3, getattr(self, name) * 1.3) for name in ("arm_mm", "second_mm")
        }
        inner_mm = max(self.feed_width_mm, PACKAGES[self.package].gap_mm) / 2 + min_width_mm
        for side, offset_mm, mitre in zip(("upper", "lower"), self.offsets_mm, self.mitres, strict=True):
            least_mm, most_mm = min_width_mm + 0.003, 2 * (offset_mm - inner_mm)
            found[f"{side}_width_mm"] = least_mm * (math.sqrt(2) if mitre else 1), most_mm
            found[f"{side}_second_mm"] = found[f"{side}_output_mm"] = least_mm, most_mm
        return found

    def facts(self, medium: Medium) -> dict[str, str]:
        upper, lower = abs(self.response(Conditions(medium.design_ghz, medium))[1:, 0])
        *arms_mm, outputs_mm = zip(*self.sides, strict=True)

        def ohms(widths_mm: tuple[float, ...]) -> str:
            return ", ".join(f"{float(design_line(medium, each).z0_ohm):.1f}" for each in widths_mm)

        return {
            "Upper over lower (dB)": f"{20 * math.log10(upper / lower):z.2f}",
            "Arms' Z (Ω)": "; ".join(map(ohms, arms_mm)),
            "Arms' widths (mm)": "; ".join("{:.3f}, {:.3f}".format(*each) for each in arms_mm),
            "Transformers' Z (Ω)": ohms(outputs_mm),
            "Resistor (Ω)": "; ".join(f"{ohm:g}" for ohm in self.resistors.values()),
        }


@lru_cache(maxsize=4096)
def circuit(medium: Medium, divider: WilkinsonDivider) -> tuple[tuple[Branch, ...], float]:
    """The copper, and the inductance in nH of a resistor's film."""
    package, feed_mm = PACKAGES[divider.package], divider.feed_width_mm
    film = design_line(medium, package.body_width_mm)
    shifts, turns, pf = side_tee(medium, divider.upper_width_mm, divider.lower_width_mm, feed_mm)
    lead = LineSection(feed_mm, divider.leads_mm[0] + shifts[2])
    feed, height_mm = design_line(medium, feed_mm), medium.height_mm
    fork = Series(fitted.DIVIDER_FORK * height_mm * float(feed.nh_per_mm))
    shaded_pf = fitted.DIVIDER_NODE * height_mm * float(feed.pf_per_mm)
    branches = [Branch((0, _JUNCTION), (lead, fork))]
    for k, widths in enumerate(divider.sides):
        offset_mm, length_mm, output = divider.offsets_mm[k], divider.transformers_mm[k], widths[-1]
        magnetic_mm, electric_mm = right_angle_mm(medium, widths[0])
        corner_mm = magnetic_mm - electric_mm + (0 if divider.mitres[k] else widths[0] / 2)
        # Each run starts at `node` with `start`, and then goes on for `run_mm` to the next resistor.
        node, turns_mm2, run_mm = _JUNCTION, turns[k], divider.arm_mm - magnetic_mm / 2
        start: Chain = (
            Shunt(pf * (k == 0)),
            LineSection(widths[0], offset_mm + shifts[k] - magnetic_mm / 2),
            Shunt(corner_mm * float(design_line(medium, widths[0]).pf_per_mm)),
        )
        for n, (before, after) in enumerate(pairwise(widths)):
            at_node, node_turns, node_pf = side_tee(medium, before, after, package.pad_width_mm)
            arm = (*start, LineSection(before, run_mm + at_node[0]))
            stub: Chain = (
                LineSection(package.pad_width_mm, offset_mm - package.gap_mm / 2 + at_node[2]),
                Shunt(float(film.pf_per_mm) * package.gap_mm / 2),
            )
            branches += [
                Branch((node, _node(n, k)), arm, (turns_mm2, node_turns[0])),
                Branch((_node(n, k), _node(n, k) + 2), stub, (node_turns[2], 0.0)),
            ]
            node, turns_mm2, run_mm = _node(n, k), node_turns[1], divider.second_mm + at_node[1]
            start = (Shunt(node_pf - shaded_pf),)
        half = Series(step_nh(medium, output, feed_mm) / 2)
        onward: Chain = (
            *(*start, LineSection(output, length_mm + at_node[1])),
            *(half, Shunt(step_pf(medium, output, feed_mm)), half),
            LineSection(feed_mm, divider.end_mm - max(divider.resistors) - length_mm),
        )
        branches.append(Branch((node, 1 + k), onward, (turns_mm2, 0.0)))
    return tuple(branches), float(film.nh_per_mm * package.gap_mm)
