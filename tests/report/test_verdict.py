"""What the verdict rests on, and that the page says so."""

from dataclasses import replace

import numpy as np
import pytest

from bfnflow.fab.result import Finding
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
    return [ground.name for ground in results.verdict.grounds if ground.passed is False]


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
        ({"check": check}, "Measurement", "Too lossy."),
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


def test_simulated_files_are_not_called_a_measurement(results):
    assert "Simulated, not measured" in results.verdict.basis
    assert "Measurement" not in [ground.name for ground in results.verdict.grounds]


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
