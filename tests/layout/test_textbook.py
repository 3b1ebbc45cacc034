"""Trees of Wilkinson dividers, and Butler matrices in a square or with crossovers."""

import json
import math
from collections import Counter
from functools import cache

import numpy as np
import pytest
from scipy.linalg import dft, hadamard

from bfnflow.circuit.design import draft_of, first_draft, trimmed
from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.figures import error_vector_db
from bfnflow.components.crossover import matched_crossover
from bfnflow.components.wilkinson_sizing import matched_divider
from bfnflow.fab.artwork import dress
from bfnflow.fab.export import export
from bfnflow.layout.board_file import read_board, write_board
from bfnflow.layout.kit import PLAIN
from bfnflow.measurement.check import check
from bfnflow.measurement.simulate import Lab, Planted
from bfnflow.microstrip.elements import Conditions
from bfnflow.microstrip.line import Medium, design_line
from bfnflow.planar import Chip, Copper, Port, Solver
from bfnflow.production.design import network_for
from bfnflow.production.textbook import textbooks
from bfnflow.spec import Spec
from bfnflow.spec.network import targets_of
from bfnflow.synthesis.butterfly import butterfly
from bfnflow.synthesis.tree import trees

STEERED = [{"amplitude": size, "phase_deg": -70 * k} for k, size in enumerate([0.25, 0.8, 1, 0.8, 0.6])]
CASES = {
    "tree": (5, {"excitations": STEERED}, {}),
    "square": (4, {"excitations": "butler"}, {}),
    "two_beams": (4, {"excitations": [[1, 1], [1, -1], [1, 1], [1, -1]]}, {}),
    "in_order": (4, {"excitations": "butler"}, {"output_pitch": "array"}),
    "eight": (8, {"excitations": "butler"}, {}),
}


def spec_of(elements, network, layout=None):
    return Spec.model_validate(
        {
            "frequency_ghz": 5.8,
            "substrate": {"preset": "RO4003C-20mil"},
            "array": {"elements": elements, "spacing_wavelengths": 0.5},
            "network": network,
            "layout": layout or {},
        }
    )


@cache
def drawn(name):
    spec = spec_of(*CASES[name])
    netlist = next(textbooks(spec, targets_of(spec))).netlist(spec, PLAIN)
    draft = first_draft(spec, netlist) if name == "eight" else trimmed(spec, netlist, targets_of(spec))
    return spec, draft.board


MEDIUM = Medium.of(spec_of(*CASES["square"]).substrate, 5.8)


@pytest.mark.parametrize("ratio", [1.0, 0.5, 3.5])
def test_a_divider_is_matched_and_isolated_at_its_ratio(ratio):
    s = abs(matched_divider(MEDIUM, ratio, 0.127, "0402").response(Conditions(5.8, MEDIUM)))
    assert (s[2, 0] / s[1, 0]) ** 2 == pytest.approx(ratio, rel=0.02)
    assert max(*s.diagonal(), s[1, 2]) < 0.05 and 0.96 < s[1, 0] ** 2 + s[2, 0] ** 2 < 1


def test_an_equal_divider_on_thin_laminate_has_the_textbook_values():
    medium = Medium.of(spec_of(*CASES["square"]).substrate.model_copy(update={"height_mm": 0.254}), 2.0)
    divider = matched_divider(medium, 1.0, 0.127, "0402")
    assert divider.ohm == 100
    assert design_line(medium, divider.upper_width_mm).z0_ohm == pytest.approx(50 * math.sqrt(2), rel=0.03)


def test_the_models_agree_with_the_field_solver():
    solver, conditions = Solver(MEDIUM, [5.8]), Conditions(5.8, MEDIUM)
    for part in (matched_divider(MEDIUM, 2.0, 0.127, "0402"), matched_crossover(MEDIUM, 0.127)):
        chips = [Chip(*each.centre_mm, 0.5, 0.5, 90, each.ohm, each.pf) for each in part.chips()]
        field = solver.solve(Copper(part.copper(), [Port(**vars(pin)) for pin in part.pins()], chips=chips))
        assert abs(field.s[0] - part.response(conditions)).max() < 0.03


@pytest.mark.parametrize("count", [2, 3, 7, 16, 33])
def test_a_tree_gives_any_weights_in_logarithmic_depth(count):
    rng = np.random.default_rng(count)
    weights = rng.uniform(0.6, 1, count) * np.exp(2j * np.pi * rng.random(count))
    tree = next(trees(weights, 4.0, 10.0))
    assert tree.excitations()[:, 0] == pytest.approx(weights / np.linalg.norm(weights))
    assert (len(tree.couplers), tree.depth) == (count - 1, math.ceil(math.log2(count)))


def test_there_is_no_tree_for_a_ratio_that_cannot_be_built():
    assert not list(trees(np.array([1, 0.1 + 0j]), 4.0, 10.0))


@pytest.mark.parametrize("matrix", [dft(4), hadamard(8), dft(8), dft(16), dft(8)[:, [0, 3, 5]]])
def test_fourier_matrices_factor_in_any_order_and_phase(matrix):
    rng, (count, beams) = np.random.default_rng(0), matrix.shape
    wanted = matrix[:, rng.permutation(beams)] * np.exp(6j * rng.random((count, 1))) / math.sqrt(count)
    cascade, _ = butterfly(wanted)
    assert cascade.excitations() == pytest.approx(wanted)
    assert [each.c for each in cascade.couplers] == pytest.approx(
        [0.5**0.5] * int(count / 2 * math.log2(count))
    )


def test_other_matrices_do_not_factor():
    unitary = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)) + 0j)[0]
    assert butterfly(unitary) is None and butterfly(dft(6) / math.sqrt(6)) is None


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("tree", {"wilkinson_divider": 3, "branch_line_coupler": 1, "chip_load": 1}),
        ("square", {"branch_line_coupler": 4}),
        ("two_beams", {"branch_line_coupler": 4, "chip_load": 2}),
        ("in_order", {"branch_line_coupler": 4, "short_crossover": 2}),
        ("eight", {"branch_line_coupler": 12, "crossover": 8}),
    ],
)
def test_the_board_gives_its_beams_and_is_stored_and_drawn_again(name, parts, tmp_path):
    spec, board = drawn(name)
    assert Counter(each.component.kind for each in board.netlist().instances) == parts
    s = evaluate(board, 5.8)[0]
    assert error_vector_db(s[spec.inputs :, : spec.inputs], targets_of(spec)).max() < -28
    write_board(tmp_path / "board.json", board)
    assert json.loads((tmp_path / "board.json").read_text())["format"] == 2
    assert read_board(tmp_path / "board.json") == board
    assert evaluate(draft_of(spec, board).board, 5.8)[0] == pytest.approx(s, abs=2e-3)


@pytest.mark.parametrize("name", ["tree", "two_beams", "in_order"])
def test_it_passes_the_fab_checks_with_every_port_labelled(name, tmp_path):
    spec, board = drawn(name)
    assert export(spec, board, tmp_path).reasons == ()
    labels = {label.text.split()[0] for label in dress(spec, board).top.labels}
    assert labels >= {*(f"P{port + 1}" for port in range(spec.ports)), *dress(spec, board).chips}
    if name == "in_order":
        assert np.diff([pin.y_mm for pin in board.port_pins()[4:]]) == pytest.approx(-25.844, abs=1e-3)


def test_the_paths_of_a_tree_have_equal_delays():
    spec = spec_of(6, {"excitations": [0.5, 0.8, 1, 1, 0.8, 0.5]})
    board = first_draft(spec, next(textbooks(spec, targets_of(spec))).netlist(spec, PLAIN)).board
    assert error_vector_db(evaluate(board, [5.2, 6.4])[:, 1:, :1], targets_of(spec)).max() < -28


@cache
def chosen(topology):
    spec = spec_of(4, {"excitations": [1, 1, 0.8, 0.6], "topology": topology})
    return spec, *network_for(spec)


def test_the_choice_says_what_it_set_aside_and_a_stated_mesh_stays_one():
    _, synthesis, board = chosen(None)
    assert board.plan == "tree" and synthesis.notes[-1].startswith("Set aside: a mesh of 3 branch-line")
    assert chosen("full")[2].plan == "lanes"


def test_a_mesh_is_the_fallback():
    synthesis, board = network_for(spec_of(2, {"excitations": [1, 0.03]}))
    assert synthesis.passed and board.plan == "lanes"


@pytest.mark.parametrize("fault", [Planted("load", "divider2"), Planted("coupler", "divider1"), None])
def test_a_fault_in_a_divider_is_diagnosed(fault, tmp_path):
    spec, synthesis, board = chosen(None)
    Lab(spec, board, fault=fault).write(tmp_path)
    suspects = check(spec, synthesis, board, [tmp_path]).diagnosis.suspects
    assert [Planted(each.kind, each.where) for each in suspects[:1]] == ([fault] if fault else [])


def test_a_laminate_too_thick_for_one_section_takes_a_tree_or_two_sections():
    thick = {"substrate": {"preset": "RO4003C-32mil"}, "frequency_ghz": 6.0}
    one, two = (
        Spec.model_validate(spec_of(2, {"excitations": weights}).model_dump(exclude_unset=True) | thick)
        for weights in ([1, 1], [[1, 1], [1, -1]])
    )
    assert network_for(one)[1].plan == "tree"
    assert network_for(two)[1].parts["coupler1"].component.build.sections == 2
