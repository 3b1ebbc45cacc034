from dataclasses import replace

import numpy as np
import pytest
import skrf
from skrf.media import MLine

from bfnflow.microstrip.elements import Conditions, LineSection, chain_response
from bfnflow.microstrip.line import Medium, design_line, line, plated_impedance_ohm, width_for
from bfnflow.touchstone import read_touchstone

TEN_MIL = Medium(3.66, 0.004, 0.254, 0.035, 1.72e-8, 1.0, 3.5)


def test_agrees_with_ads(touchstone):
    reference = read_touchstone(touchstone / "skrf-mline-ref" / "mlin,djordjevicsvensson,kirschning.s2p")
    medium = Medium(4.413, 0.0182, 1.55, 0.035, 1.7e-8, 0.15, 1.0)
    ours = chain_response((LineSection(3.0, 25.0),), Conditions(reference.f / 1e9, medium))
    ratio = ours[:, 1, 0] / reference.s[:, 1, 0]
    assert abs(20 * np.log10(abs(ratio))).max() < 0.05
    assert np.unwrap(np.angle(ours[:, 1, 0])) == pytest.approx(
        np.unwrap(np.angle(reference.s[:, 1, 0])), rel=0.002
    )
    assert abs(ours[:, 0, 0] - reference.s[:, 0, 0]).max() < 0.01


def test_agrees_with_measured_lines(touchstone):
    """The two lines differ by 100 mm, so their connectors cancel."""
    short, long = (read_touchstone(touchstone / "skrf-msl" / f"MSL{mm}.every5.s2p") for mm in (100, 200))
    f_ghz = short.f / 1e9
    ratio = long.s[:, 1, 0] / short.s[:, 1, 0]
    used = (f_ghz > 0.5) & (f_ghz < 5)
    gamma = line(Medium(4.42, 0.016, 1.55, 0.05, 1.72e-8, 0.15, 1.0), 3.0, f_ghz[used]).gamma_per_mm
    assert -np.unwrap(np.angle(ratio))[used] == pytest.approx(100 * gamma.imag, rel=0.005)
    assert -20 * np.log10(abs(ratio[used])) == pytest.approx(868.6 * gamma.real, abs=0.15)


@pytest.mark.parametrize("width_mm", [0.15, 0.52, 3.4])
def test_impedance_and_phase_are_those_of_scikit_rf(width_mm):
    frequency = skrf.Frequency(1, 12, 12, "GHz")
    theirs = MLine(frequency, w=width_mm * 1e-3, h=0.254e-3, t=35e-6, ep_r=3.66, tand=0.004, f_epr_tand=3.5e9)
    ours = line(TEN_MIL, width_mm, frequency.f / 1e9)
    assert ours.z0_ohm == pytest.approx(theirs.z0_characteristic.real, rel=1e-3)
    assert ours.gamma_per_mm.imag * 1e3 == pytest.approx(theirs.gamma.imag, rel=1e-3)


def test_a_very_wide_line_loses_what_parallel_plates_do():
    medium = Medium(3.66, 0.0, 0.254, 0.035, 1.72e-8, 0.0, 3.5)
    plates = medium.surface_ohm(3.5) * np.sqrt(3.66) / (376.73 * 0.254)
    assert design_line(medium, 25.0).gamma_per_mm.real == pytest.approx(plates, rel=0.04)


def test_widths_give_their_impedances():
    assert width_for(TEN_MIL, 50) == pytest.approx(0.52, abs=0.005)
    assert width_for(TEN_MIL, 12.4) == pytest.approx(3.4, abs=0.05)
    assert design_line(TEN_MIL, width_for(TEN_MIL, 81)).z0_ohm == pytest.approx(81)


def test_a_layer_is_invisible_when_thin_and_all_there_is_when_thick():
    def bulk_ohm(ohm_m):
        return (1 + 1j) * np.sqrt(np.pi * 3.5e9 * 4e-7 * np.pi * ohm_m)

    assert plated_impedance_ohm(1.72e-8, [(7e-7, 0)], 3.5) == pytest.approx(bulk_ohm(1.72e-8))
    assert plated_impedance_ohm(1.72e-8, [(7e-7, 100)], 3.5) == pytest.approx(bulk_ohm(7e-7))


@pytest.mark.parametrize(
    ("f_ghz", "bare_db_per_m", "enig_db_per_m"),
    [(2, 4.02, 6.43), (3.5, 5.46, 10.77), (5, 7.42, 13.82), (10, 12.35, 25.63), (20, 22.81, 44.38)],
)
def test_enig_adds_the_loss_that_was_measured(f_ghz, bare_db_per_m, enig_db_per_m):
    """Z. Hatab's 0.284 mm lines on 0.127 mm Astra MT77; see docs/figures.md."""
    bare = Medium(2.91, 0.0017, 0.127, 0.02, 1.72e-8, 1.0, 10.0)
    before, after = (line(each, 0.284, f_ghz).gamma_per_mm for each in (bare, replace(bare, nickel_um=5.2)))
    assert 8686 * (after - before).real == pytest.approx(enig_db_per_m - bare_db_per_m, rel=0.35)


def test_the_field_solver_gets_the_plating_of_a_50_ohm_line():
    plated = replace(TEN_MIL, nickel_um=4.5)
    assert plated.surface_ohm(3.5) == pytest.approx(plated.surface_ohm(3.5, 0.522), rel=1e-3)
    assert plated.surface_ohm(3.5) > plated.surface_ohm(3.5, 3.4) > TEN_MIL.surface_ohm(3.5)
