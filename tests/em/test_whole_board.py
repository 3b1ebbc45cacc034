"""The whole board in the planar solver: what it sees beyond the circuit model, and what is done about it."""

import numpy as np
import pytest

from bfnflow.circuit.design import design_board
from bfnflow.circuit.evaluate import Variation, evaluate
from bfnflow.circuit.figures import error_vector_db
from bfnflow.circuit.network import as_network
from bfnflow.circuit.residual import Residual, corrected
from bfnflow.components.base import Pin
from bfnflow.components.branch_line import buildable_range
from bfnflow.em import planar
from bfnflow.em.piece import Piece, straight
from bfnflow.em.solvers import Solvers
from bfnflow.em.tuning import tune_board
from bfnflow.measurement.check import check
from bfnflow.measurement.simulate import Lab, Planted
from bfnflow.production.montecarlo import estimate_yield
from bfnflow.results import open_results
from bfnflow.spec import load_spec
from bfnflow.stored import write_request
from bfnflow.synthesis.design import synthesise
from bfnflow.workflow import publish, steps
from bfnflow.workflow.folder import WORK
from bfnflow.workflow.stages import request_for, wanted_stages

THICK = {"substrate": {"preset": "FR4-1.6mm"}, "frequency_ghz": 2.45, "production.samples": 50}


@pytest.fixture(scope="module")
def tuned(configs):
    """The paper's network on thick FR-4, where lines couple."""
    spec = load_spec(configs / "paper_2x6.yaml", THICK)
    synthesis = synthesise(spec, buildable_range(spec))
    board = design_board(spec, synthesis)
    record, solutions = tune_board(synthesis.excitations, board, Solvers.of(spec))
    return spec, synthesis, board, record, solutions[record.chosen]


def test_tuning_lessens_what_the_circuit_model_cannot_see_and_then_stops(tuned):
    *_, record, _ = tuned
    first, best = record.rounds[0], record.rounds[record.chosen]
    assert first.departure_db > -30 > best.departure_db
    assert max(best.error_db) < max(first.error_db) - 10 and best.return_loss_db > 27
    assert len(record.rounds) <= 3


def test_a_board_that_acts_as_its_field_solution_is_healthy_and_a_fault_is_still_found(tuned, tmp_path):
    spec, synthesis, board, _, solved = tuned
    residual = Residual.of(board, solved.network)
    for name, fault in (("healthy", None), ("faulty", Planted("coupler", "coupler2"))):
        Lab(spec, board, Variation(dk=0.05), fault, residual=residual).write(tmp_path / name)
        found = check(spec, synthesis, board, [tmp_path / name], None, residual)
        assert [each.where for each in found.diagnosis.suspects][:1] == ["coupler2"] * bool(fault)
        assert found.built_as_designed or fault


def test_a_residual_gives_back_its_field_solution_and_follows_a_varied_board(paper):
    _, _, board = paper
    f_ghz, other, varied = np.array([3.4, 3.5, 3.6]), Variation(etch_mm=-0.02), Variation(dk=0.05)
    residual = Residual.of(board, as_network(f_ghz, evaluate(board, f_ghz, other)))
    np.testing.assert_allclose(corrected(evaluate(board, f_ghz), f_ghz, residual), residual.field, atol=1e-9)
    both, plain = (evaluate(board, 3.5, each) for each in (Variation(dk=0.05, etch_mm=-0.02), varied))
    without, with_it = (
        error_vector_db(s[0, 2:, :2], both[0, 2:, :2]).max() for s in (plain, corrected(plain, 3.5, residual))
    )
    assert with_it < without - 10


def test_the_yield_counts_what_the_field_solution_adds(configs):
    spec = load_spec(configs / "hybrid_2x2.yaml", {"production.samples": 50})
    synthesis = synthesise(spec, buildable_range(spec))
    ideal, board = synthesis.excitations, design_board(spec, synthesis)
    s = evaluate(board, 3.5)
    s[:, 2, :2] *= -1
    assert estimate_yield(spec, ideal, board).passes > 0
    assert estimate_yield(spec, ideal, board, Residual.of(board, as_network(np.array([3.5]), s))).passes == 0


def performed(request, folder):
    """Every stage in this process, where a test may have patched the code."""
    write_request(folder / WORK, request)
    stages = wanted_stages(request)
    for index, stage in enumerate(stages):
        steps.perform(folder, stage, "1", *stages[:index])
    publish.publish(folder)
    return open_results(folder)


def test_a_board_past_the_limit_falls_back_on_the_circuit_model_and_says_so(configs, tmp_path, monkeypatch):
    monkeypatch.setattr(planar, "MOST_UNKNOWNS", 99)
    request = request_for(load_spec(configs / "hybrid_2x2.yaml", {"production.samples": 20}), False, None)
    results = performed(request, tmp_path)
    assert results.passed and results.em is None and not results.tuned
    assert "Rests on the circuit model" in repr(results)
    assert "the limit is 99" in repr(results) and "the limit is 99" in (tmp_path / "report.html").read_text()


def test_a_mirrored_piece_turns_its_pins():
    piece = Piece.of(straight(1, 4).copper(), [Pin(0, 0, 1, 180), Pin(2, 0.5, 1, 90)])
    assert piece.local(-1).pins == (Pin(0, 0, 1, 180), Pin(2, -0.5, 1, 270))


def test_a_thick_board_does_not_pass_on_its_circuit_model(configs, tmp_path):
    changes = {"frequency_ghz": 5.8, "substrate.preset": "FR4-1.6mm", "em.whole_board": False}
    request = request_for(load_spec(configs / "hybrid_2x2.yaml", changes), False, "layout")
    results = performed(request, tmp_path)
    assert results.on_circuit.assessment.passed and not results.passed
    assert "only a first guess" in results.reasons[0] and "order fab" not in repr(results)
