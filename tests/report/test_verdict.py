"""What the verdict rests on, and that the page says so."""

import re
from dataclasses import replace

import numpy as np
import pytest

from bfnflow import InputError
from bfnflow.fab.result import Finding
from bfnflow.production.result import THICK_NOTE
from bfnflow.report.build import report_html
from bfnflow.report.comparison import Entry, comparison_csv, comparison_html

NO_FIELD = {"field": None, "em": None, "untuned_em": None}
NO_BOARD = dict.fromkeys(("untuned_board", "board", "circuit", "production", "fab", "check")) | NO_FIELD


def spoilt(network):
    """With the last output 60° late."""
    network = network.copy()
    network.s[:, -1, :] *= np.exp(-1j * np.pi / 3)
    return network


def missed(results):
    return [each.name for each in results.verdict.evidence if each.passed is False]


def test_the_field_solution_overrides_the_circuit_model(results):
    assert replace(results, circuit=spoilt(results.circuit)).passed
    assert replace(results, circuit=spoilt(results.circuit), tuned=False).passed
    assert missed(replace(results, em=spoilt(results.em))) == ["Field solver"]
    assert "field solution" in results.verdict.basis


def test_without_it_the_circuit_model_counts(results):
    plain = replace(results, tuned=False, circuit=spoilt(results.circuit), **NO_FIELD)
    assert missed(plain) == ["Circuit model"]
    assert "not been field-solved" in plain.verdict.basis
    assert "Spec missed" in report_html(plain)


def test_tuned_copper_that_is_not_verified_is_said_to_be_so(results):
    assert "has not been verified" in replace(results, **NO_FIELD).verdict.basis


def test_synthesis_fab_checks_and_measurement_each_count(results):
    synthesis = replace(results.synthesis, passed=False, reasons=("No room.",))
    fab = replace(
        results.fab,
        checks=(replace(results.fab.checks[0], count=1, findings=(Finding("thin", 1, 2),)),),
        order=None,
    )
    check = replace(results.check, passed=False, reasons=("Too lossy.",), simulated=False)
    for change, name, reason in (
        ({"synthesis": synthesis}, "Ideal network", "No room."),
        ({"fab": fab}, "Fab checks", "thin"),
        ({"check": check}, "Measurement, against the design", "Too lossy."),
    ):
        changed = replace(results, **change)
        assert missed(changed) == [name]
        assert reason in repr(changed)
        assert reason in report_html(changed).partition('id="beams"')[0]


def test_a_low_yield_is_a_caution_but_no_miss(results):
    risky = replace(results, production=replace(results.production, passes=5))
    assert risky.passed
    assert ["Many boards would miss" in repr(each) for each in (results, risky)] == [False, True]


def test_a_high_loss_is_a_caution_but_no_miss(results):
    halved = results.em.copy()
    halved.s /= 2
    lossy = replace(results, em=halved)
    assert lossy.passed
    assert ["loses over half" in repr(each) for each in (results, lossy)] == [False, True]


@pytest.mark.parametrize("entries", [np.s_[:, 2:, :2], np.s_[:, 0, 0], np.s_[:, 3, 3], np.s_[:, 1, 0]])
def test_a_field_solution_with_a_nan_is_missed_and_still_reported(results, entries):
    network = results.em.copy()
    network.s[entries] = np.nan
    broken = replace(results, em=network)
    assert missed(broken) == ["Field solver"]
    assert "is not a number" in broken.reasons[0]


def test_a_users_copy_of_the_circuit_model_overrides_nothing(results):
    copied = replace(results, em=results.circuit, field=replace(results.field, own_file=True), tuned=False)
    assert "no field solution" in copied.verdict.basis
    marked = replace(
        results, field=replace(results.field, from_circuit=True), circuit=spoilt(results.circuit)
    )
    assert missed(replace(marked, tuned=False)) == ["Circuit model"]


def test_an_unfinished_run_does_not_pass(results):
    cut_short = replace(results, unfinished="The layout was refused.")
    assert not cut_short.passed and "INCOMPLETE" in repr(cut_short)
    assert cut_short.reasons == ("Run. The layout was refused.",)


def test_only_a_design_that_passes_is_offered_for_ordering(results):
    assert f"order {results.fab.order}" in repr(results)
    bad = replace(results, em=spoilt(results.em))
    assert "order" not in repr(bad)
    assert not re.search(r"\border", report_html(bad).partition("<body")[2].partition("<script")[0])


def test_the_simulated_beams_carry_the_loss(results):
    theta = [0, 10, 20]
    field = (
        np.exp(1j * np.pi * np.outer(np.sin(np.radians(theta)), [0, 1])) @ results.em["3.5ghz"].s[0, 2:, :2]
    )
    assert results.simulated_gain_db(theta) == pytest.approx(
        20 * np.log10(abs(field.T * np.cos(np.radians(theta))).T)
    )
    with pytest.raises(InputError, match="simulated from"):
        results.simulated_gain_db(theta, 9)


def test_simulated_files_are_not_called_a_measurement(results):
    assert "Simulated, not measured" in results.verdict.basis
    assert "Measurement" not in repr(results)


def test_a_page_shows_only_the_stages_that_ran(results):
    sections = ('id="board"', 'id="s-parameters"', 'id="field"', 'id="yield"', 'id="measurement"')
    whole, early = report_html(results), report_html(replace(results, **NO_BOARD))
    assert [(section in whole, section in early) for section in sections] == [(True, False)] * 5
    assert "no board has been drawn" in early


def test_the_comparison_keeps_text_inert(results, tmp_path):
    entries = [Entry.of(results.folder, {"seed": 1}, []), Entry.of(tmp_path / "b", {"seed": 2}, ["=1+<b>"])]
    assert entries[0].figures["loss_db"] == pytest.approx(
        -10 * np.log10((abs(results.em["3.5ghz"].s[0, 2:, :2]) ** 2).sum(axis=0).min())
    )
    assert comparison_csv(entries).splitlines()[2].endswith(",'=1+<b>")
    assert "=1+&lt;b&gt;" in comparison_html(entries)


@pytest.mark.parametrize("cautioned", [False, True])
def test_a_thick_board_needs_its_field_solution_and_is_cautioned_if_its_margin_is_thin(results, cautioned):
    field = replace(results.field, covers_doubt=not cautioned)
    thick = replace(results, synthesis=results.synthesis.noting(THICK_NOTE), field=field)
    (evidence,) = (each for each in thick.verdict.evidence if each.name == "Thick laminate")
    assert thick.passed and bool(evidence.remarks) == cautioned
    assert missed(replace(thick, **NO_FIELD)) == ["Thick laminate"]
