"""Trees, meshes and boards with crossovers, from the parts for wide bands."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bfnflow.circuit.design import draft_of
from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.figures import decibels, error_vector_db
from bfnflow.components.ladder_coupler import Build
from bfnflow.fab.export import export
from bfnflow.layout.board_file import read_board, write_board
from bfnflow.layout.kit import Kit
from bfnflow.measurement.check import check
from bfnflow.measurement.simulate import Lab
from bfnflow.production.band import design_for_spec
from bfnflow.production.design import network_for
from bfnflow.production.textbook import textbooks
from bfnflow.spec import Spec
from bfnflow.synthesis.design import synthesise

F_GHZ = np.linspace(3.3, 4.2, 19)


def spec_of(elements, **more):
    array = {"elements": elements, "spacing_wavelengths": 0.5, "element": {"cos_power": 1}}
    band = {"frequency_ghz": 3.75, "band_ghz": (3.3, 4.2), "substrate": {"preset": "RO4350B-20mil"}}
    return Spec.model_validate({**band, "array": array, **more})


def kinds(board):
    return Counter(each.component.family for each in board.netlist().instances)


@cache
def tree(outputs_db=25):
    spec = spec_of(
        3, network={"excitations": [0.9, 1, 0.9]}, return_loss_db=27, output_return_loss_db=outputs_db
    )
    return spec, *network_for(spec)


@cache
def crossed(shifters=True):
    spec = spec_of(4, network={"excitations": "butler"}, layout={"output_pitch": "array"})
    first = synthesise(spec, (0.2, 0.9))
    design = next(textbooks(spec, first.excitations)).drawn(spec, first, Kit(Build(2), True, shifters))
    return spec, design.synthesis, design.draft.board


def test_a_tree_takes_dividers_of_two_sections_only_if_its_match_needs_them():
    assert kinds(tree(None)[2]) == {"one-section dividers": 2}
    _, synthesis, board = tree()
    assert kinds(board) == {"two-section dividers": 2}
    assert (decibels(evaluate(board, F_GHZ).diagonal(0, 1, 2)) < [-27, -25, -25, -25]).all()
    narrow, wide = synthesis.bands
    assert wide.chosen and narrow.percent < 24 <= wide.percent and narrow.size_mm[0] < wide.size_mm[0]


def test_phase_shifters_take_a_board_with_crossovers_to_24_percent():
    def worst_db(shifters):
        _, synthesis, board = crossed(shifters)
        return error_vector_db(evaluate(board, F_GHZ)[:, 4:, :4], synthesis.excitations).max()

    assert kinds(crossed()[2]) == {
        "two-section couplers": 4,
        "four-section crossovers": 2,
        "phase shifters": 4,
    }
    assert worst_db(True) < min(-25, worst_db(False) - 2)


@pytest.mark.parametrize("made", [tree, crossed])
def test_the_board_is_stored_drawn_again_and_passes_the_fab_checks(made, tmp_path):
    spec, _, board = made()
    write_board(tmp_path / "board.json", board)
    assert read_board(tmp_path / "board.json") == board
    assert evaluate(draft_of(spec, board).board, 4.1) == pytest.approx(evaluate(board, 4.1), abs=2e-3)
    assert export(spec, board, tmp_path).reasons == ()


@pytest.mark.parametrize("missing", ["ohm", "second_ohm", None])
def test_either_missing_resistor_of_a_divider_is_diagnosed(missing, tmp_path):
    spec, synthesis, board = tree()
    part = board.parts["divider2"]
    built = replace(part, component=replace(part.component, **{missing: 1e6} if missing else {}))
    Lab(spec, replace(board, parts=board.parts | {"divider2": built})).write(tmp_path)
    suspects = check(spec, synthesis, board, [tmp_path]).diagnosis.suspects
    assert [(each.kind, each.where) for each in suspects[:1]] == ([("load", "divider2")] if missing else [])


@pytest.mark.parametrize("seed", range(5))
def test_an_input_that_is_better_matched_than_its_connector_raises_no_alarm(seed, tmp_path):
    spec, synthesis, board = tree(None)
    Lab(spec, board, rng=np.random.default_rng(seed)).write(tmp_path)
    diagnosis = check(spec, synthesis, board, [tmp_path]).diagnosis
    assert diagnosis.suspects == () and diagnosis.misfit_db < -50


def test_a_mesh_of_ladder_couplers_holds_two_sectors_over_24_percent():
    beams = [{"direction_deg": each, "pointing_deg": 5, "sidelobe_db": -15} for each in (-27, 27)]
    spec = spec_of(4, beams=beams, return_loss_db=15)
    synthesis, board = design_for_spec(spec, Kit(Build(2)))
    s, theta = evaluate(board, F_GHZ), np.radians(np.linspace(-90, 90, 1801))
    assert synthesis.passed and decibels(s[:, [0, 1], [0, 1]]).max() < -15
    assert error_vector_db(s[9, 2:, :2], synthesis.excitations).max() < -30
    for f_ghz, excitations in zip(F_GHZ, s[:, 2:, :2], strict=True):
        steering = np.exp(1j * np.pi * f_ghz / 3.75 * np.outer(np.sin(theta), range(4)))
        for beam, field in zip(beams, abs(steering @ excitations).T * np.cos(theta), strict=True):
            *others, main = sorted(field[1:-1][(field[1:-1] > field[:-2]) & (field[1:-1] > field[2:])])
            assert np.degrees(theta[field.argmax()]) == pytest.approx(beam["direction_deg"], abs=5)
            assert 20 * np.log10(max(others) / main) < -15
