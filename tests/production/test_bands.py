"""Wide bands and thick laminates, from the choice of parts to the diagnosis."""

import re
from collections import Counter
from functools import cache

import numpy as np
import pytest

from bfnflow.circuit.design import draft_of
from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.figures import error_vector_db
from bfnflow.components.ladder_coupler import ladder_range, thinner_advice
from bfnflow.em.solvers import Solvers
from bfnflow.em.tuning import tune_board
from bfnflow.errors import DrawingError
from bfnflow.fab.export import export
from bfnflow.layout.board_file import read_board, write_board
from bfnflow.measurement.check import check
from bfnflow.measurement.simulate import Lab, Planted
from bfnflow.production.design import network_for
from bfnflow.spec import Spec
from bfnflow.spec.load import load_spec
from bfnflow.synthesis.result import read_synthesis, write_synthesis


def butler(elements, preset, frequency_ghz, **more):
    return Spec.model_validate(
        {
            "frequency_ghz": frequency_ghz,
            "substrate": {"preset": preset},
            "array": {"elements": elements, "spacing_wavelengths": 0.5},
            "network": {"excitations": "butler"},
            "return_loss_db": 18,
            "isolation_db": 18,
            **more,
        }
    )


def kinds(board):
    return Counter(each.component.kind for each in board.netlist().instances)


@cache
def wide():
    spec = butler(4, "RO4350B-20mil", 3.5, band_ghz=(3.0, 4.0))
    return spec, *network_for(spec)


def test_29_percent_of_band_takes_phase_shifters():
    _, synthesis, board = wide()
    assert kinds(board) == {"ladder_coupler": 4, "phase_shifter": 2}
    s = evaluate(board, np.linspace(3, 4, 41))
    assert error_vector_db(s[:, 4:, :4], synthesis.excitations).max() < -25
    assert abs(s[:, :4, :4]).max() < 10 ** (-18 / 20)


def test_more_band_costs_size_and_loss(tmp_path):
    _, synthesis, _ = wide()
    bands = synthesis.bands
    assert [each.chosen for each in bands] == [False, False, False, True, False]
    assert bands[2].percent < 29 <= bands[3].percent
    assert (np.diff([(each.percent, each.size_mm[0]) for each in bands], axis=0) > 0).all()
    assert bands[0].loss_db < bands[-1].loss_db
    write_synthesis(tmp_path / "synthesis.json", synthesis)
    assert read_synthesis(tmp_path / "synthesis.json").bands == bands


def test_the_wide_board_is_stored_drawn_again_and_passes_the_fab_checks(tmp_path):
    spec, _, board = wide()
    write_board(tmp_path / "board.json", board)
    assert read_board(tmp_path / "board.json") == board
    assert evaluate(draft_of(spec, board).board, 3.9) == pytest.approx(evaluate(board, 3.9), abs=2e-3)
    assert export(spec, board, tmp_path).reasons == ()


@pytest.mark.parametrize("fault", [Planted("coupler", "coupler3"), Planted("break", "shifter1"), None])
def test_a_fault_in_a_wideband_part_is_diagnosed(fault, tmp_path):
    spec, synthesis, board = wide()
    Lab(spec, board, fault=fault).write(tmp_path)
    suspects = check(spec, synthesis, board, [tmp_path]).diagnosis.suspects
    assert bool(suspects) == bool(fault)
    if fault:  # a break in the shifter looks the same as one in the short line that leaves it
        assert suspects[0].kind == fault.kind and fault.where in suspects[0].where


@pytest.mark.parametrize(
    ("band_ghz", "kind"), [((3.45, 3.55), "branch_line_coupler"), ((3.1, 3.9), "ladder_coupler")]
)
def test_a_mesh_takes_ladder_couplers_only_if_its_band_needs_them(band_ghz, kind):
    assert kinds(network_for(butler(2, "RO4350B-20mil", 3.5, band_ghz=band_ghz))[1]) == {kind: 1}


def test_the_field_solver_leads_a_thick_board_from_a_miss_to_an_ample_margin(configs):
    spec = load_spec(configs / "hybrid_2x2.yaml", {"frequency_ghz": 5.8, "substrate.preset": "FR4-1.6mm"})
    synthesis, board = network_for(spec)
    record, _ = tune_board(synthesis.excitations, board, Solvers.of(spec))
    best = record.rounds[record.chosen]
    assert not record.rounds[0].passed and best.passed and max(best.error_db) < -31.3
    assert record.covers_doubt and "only a first guess" in synthesis.notes[-1]


def test_a_2x2_butler_matrix_takes_the_order_of_inputs_that_needs_no_meander():
    _, board = network_for(butler(2, "RO4350B-20mil", 3.5))
    assert abs(evaluate(board, 3.5)[0, 2:, :2]).min() > 0.68 and board.length_mm < 40


@pytest.mark.parametrize("preset", ["RO4350B-20mil", "FR4-1.6mm"])
def test_a_network_with_no_coupler_has_no_wider_form(preset):
    straight = {"network": {"excitations": [[1, 0], [0, 1]]}, "return_loss_db": 60}
    synthesis, board = network_for(butler(2, preset, 5.8, band_ghz=(5.0, 6.6), **straight))
    assert not kinds(board) and synthesis.bands == ()


def test_a_refusal_names_a_laminate_that_is_taken():
    with pytest.raises(DrawingError, match=r"thinner laminate: 0\.\d+ mm at most") as refusal:
        network_for(butler(4, "RT5880-31mil", 28))
    thinner = butler(4, re.search(r"such as (\S+)\.", str(refusal.value))[1], 28)
    assert thinner.substrate.preset == "RT5880-10mil" and thinner_advice(thinner) == ""
    assert ladder_range(thinner)[0] < 0.7 < ladder_range(thinner)[1]
