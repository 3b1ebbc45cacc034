"""The parts for wide bands, against the textbook and against the field solver."""

import math
from dataclasses import replace

import numpy as np
import pytest

from bfnflow.components.crossover import matched_crossover, wide_crossover
from bfnflow.components.ladder_coupler import Build, matched_ladder, plain_ladder
from bfnflow.components.phase_shifter import matched_shifter
from bfnflow.components.wilkinson_sizing import matched_divider
from bfnflow.em.piece import piece_of
from bfnflow.em.planar import Moments
from bfnflow.microstrip.elements import Conditions
from bfnflow.microstrip.line import Medium, design_line
from bfnflow.spec.fab import Fab

MEDIUM = Medium(3.66, 0.004, 0.508, 0.035, 1.72e-8, 1.0, 3.5)
BAND_GHZ = (3.1, 3.9)
F_GHZ = (3.1, 3.5, 3.9)
CONDITIONS = Conditions(np.array(F_GHZ), MEDIUM)


def solved(part):
    return Moments(MEDIUM, F_GHZ).solve(piece_of(part)).s


def test_two_equal_sections_start_from_the_textbook_impedances():
    plain = plain_ladder(MEDIUM, Build(2), math.sqrt(0.5), 0.127, 2.0)
    widths_mm = plain.outer_width_mm, plain.through_width_mm, plain.inner_width_mm
    outer, through, inner = (design_line(MEDIUM, each).z0_ohm for each in widths_mm)
    assert outer == pytest.approx(50 * (1 + math.sqrt(2)))
    assert inner == pytest.approx(math.sqrt(2) * through**2 / 50)


@pytest.mark.parametrize(
    ("build", "c", "ripple_db"),
    [
        (Build(2), 0.6, 0.6),
        (Build(2, True), 0.707, 0.5),
        (Build(2, True), 0.85, 0.4),
        (Build(3, True), 0.707, 0.3),
    ],
)
def test_the_copper_holds_its_ratio_in_quadrature_over_23_percent(build, c, ripple_db):
    coupler = matched_ladder(MEDIUM, build, c, BAND_GHZ, 0.127, 2.0)
    s = solved(coupler)
    ratio = s[:, 2, 0] / s[:, 3, 0] / (1j * c / math.sqrt(1 - c * c))
    assert coupler.build == build and abs(s - coupler.response(CONDITIONS)).max() < (
        0.05 if build.sections == 3 else 0.025
    )
    assert abs(20 * np.log10(abs(ratio))).max() < ripple_db and abs(np.angle(ratio, deg=True)).max() < 2
    assert abs(s[:, :2, 0]).max() < 0.1


def test_the_shifter_keeps_45_degrees_from_a_longer_line():
    shifter = matched_shifter(MEDIUM, math.pi / 4, BAND_GHZ, 4.0, Fab())
    s, line = solved(shifter), CONDITIONS.line(shifter.feed_width_mm)
    length_mm = 2 * shifter.pins()[1].x_mm + line.wavelength_mm[1] / 8
    lead_deg = np.angle(s[:, 1, 0] * np.exp(line.gamma_per_mm * length_mm), deg=True)
    assert lead_deg == pytest.approx(45, abs=1.2)  # a plain line gives 39.9° to 50.1°
    assert abs(s[:, 0, 0]).max() < 0.04 and abs(s - shifter.response(CONDITIONS)).max() < 0.025


def test_two_equal_sections_of_a_divider_are_a_binomial_transformer():
    medium = replace(MEDIUM, height_mm=0.254, design_ghz=1.0)  # where its junctions hardly count
    divider = matched_divider(medium, 1.0, 0.1, "0402", (0.9, 1.1))
    arms_ohm = [design_line(medium, each).z0_ohm for each in divider.sides[0][:2]]
    assert arms_ohm == pytest.approx([50 * 2**0.75, 50 * 2**0.25], rel=0.03)
    assert [chip.ohm for chip in divider.chips()] == pytest.approx([100, 240], rel=0.15)


@pytest.mark.parametrize("ratio", [1.0, 1.6, 0.625])
def test_a_second_section_makes_a_divider_6_db_better_at_the_edges_of_its_band(ratio):
    one, two = (matched_divider(MEDIUM, ratio, 0.127, "0402", band) for band in (None, BAND_GHZ))
    narrow, wide = solved(one), solved(two)
    leaks = np.s_[:, [0, 1, 2, 1], [0, 1, 2, 2]]
    assert abs(wide[leaks]).max() < 0.5 * abs(narrow[leaks]).max()
    assert abs(wide[:, 2, 0] / wide[:, 1, 0]) ** 2 == pytest.approx(ratio, rel=0.04)
    assert abs(wide - two.response(CONDITIONS)).max() < 0.06


@pytest.mark.parametrize("transformers", [False, True])
def test_four_sections_cross_over_23_percent_and_two_do_not(transformers):
    wide = solved(wide_crossover(MEDIUM, transformers, BAND_GHZ, 0.127, 2.0))
    assert abs(wide[:, :3, 0]).max() < 0.06 and abs(wide[:, 3, 0]).min() > 0.94
    assert abs(matched_crossover(MEDIUM, 0.127).response(CONDITIONS)[:, :3, 0]).max() > 0.2


def test_the_widest_outer_arms_stay_within_the_pins_on_a_thick_laminate():
    medium = Medium(2.2, 0.0009, 0.787, 0.035, 1.72e-8, 1.0, 12.6)
    coupler = matched_ladder(medium, Build(2), 0.2, (12.5, 12.7), 0.127, 1.18)
    widest = replace(coupler, outer_width_mm=coupler.bounds(medium, 0.127)["outer_width_mm"][1])
    assert widest.ladder.junctions_mm[-1] + widest.outer_width_mm / 2 < widest.pins()[2].x_mm - 0.1
