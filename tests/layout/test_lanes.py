from functools import cache
from itertools import combinations

import numpy as np
import pytest
import shapely

from bfnflow.circuit.design import draft_of, first_draft, trimmed
from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.figures import error_vector_db, loss_db
from bfnflow.layout.kit import PLAIN
from bfnflow.layout.lanes.phasing import settle
from bfnflow.layout.pen import Pen
from bfnflow.layout.realise import netlist_of
from bfnflow.layout.textbook import crossed_netlist
from bfnflow.spec import Spec
from bfnflow.synthesis.butterfly import butterfly
from bfnflow.synthesis.cascade import Cascade, Coupler
from bfnflow.synthesis.loss import doubled_for_loss

LAMINATES = (("RO4350B-10mil", 3.5), ("FR4-1.6mm", 2.45), ("RO4003C-20mil", 5.8), ("RO4350B-10mil", 1.0))


def spec_of(preset, f_ghz, elements, pitch="connector", spacing=0.5, **more):
    return Spec.model_validate(
        {
            "frequency_ghz": f_ghz,
            "substrate": {"preset": preset},
            "array": {"elements": elements, "spacing_wavelengths": spacing},
            "network": {"excitations": [1] * elements},
            "layout": {"output_pitch": pitch},
        }
        | more
    )


def beams(board):
    return evaluate(board, board.frequency_ghz)[0, board.inputs :, : board.inputs]


def least_gap_mm(board):
    """Between parts that neither touch nor lie at the two ends of one line."""
    touching = {name: set() for name in board.parts}
    for (first, _), (second, _) in board.connections:
        touching[first].add(second)
        touching[second].add(first)
    copper = {name: part.copper() for name, part in board.parts.items()}
    return min(
        copper[a].distance(copper[b])
        for a, b in combinations(copper, 2)
        if b not in touching[a] and not touching[a] & touching[b] & board.lines.keys()
    )


def random_case(seed):
    rng = np.random.default_rng(seed)
    elements, loads = int(rng.integers(2, 8)), int(rng.integers(0, 2))
    lines = rng.permutation(elements + loads)[: rng.integers(1, 4)] + 1
    couplers = tuple(
        Coupler((int(k), int(k) + 1), rng.uniform(0.62, 0.82), rng.uniform(-180, 180))
        for k in rng.integers(1, elements + loads, size=rng.integers(1, 12))
    )
    cascade = Cascade(tuple(lines.tolist()), couplers, tuple(rng.uniform(-180, 180, elements)))
    pitch = ("connector", "array")[seed // 4 % 2]
    return spec_of(*LAMINATES[seed % 4], elements, pitch, rng.uniform(0.3, 0.8)), cascade


@pytest.mark.parametrize("seed", [*range(16), 126])
def test_a_random_mesh_keeps_its_clearance_and_is_drawn_again_exactly(seed):
    spec, cascade = random_case(seed)
    draft = first_draft(spec, netlist_of(spec, cascade))
    board = draft.moved(
        0.3 * draft.typical_steps * np.random.default_rng(seed).normal(size=len(draft.typical_steps))
    ).board
    assert least_gap_mm(board) >= 0.8 * Pen.of(spec).clearance_mm
    assert all(line.copper().is_valid for line in board.lines.values())
    again = draft_of(spec, board).board
    for name, part in board.parts.items():
        assert shapely.hausdorff_distance(part.copper(), again.parts[name].copper()) < 1e-3


@cache
def butler_for_patches():
    spec = spec_of(
        "FR4-1.6mm", 2.45, 4, "array", network={"excitations": "butler"}, antenna={"board": "same"}
    )
    return spec, trimmed(spec, crossed_netlist(spec, PLAIN, *butterfly(spec.targets)), spec.targets).board


def test_an_in_order_butler_matrix_is_as_short_as_one_drawn_by_hand():
    spec, board = butler_for_patches()
    outputs = board.port_pins()[4:]
    assert board.length_mm < 145
    assert error_vector_db(beams(board), spec.targets).max() < -33
    assert loss_db(beams(board)).max() < 2.5
    assert [pin.y_mm for pin in outputs] == pytest.approx(61.182 * np.array([1.5, 0.5, -0.5, -1.5]), abs=2e-3)
    assert {pin.x_mm for pin in outputs} == {board.length_mm - board.setback_mm}
    assert shapely.MultiPolygon(board.copper()).bounds[3] < outputs[0].y_mm + 10


def test_settling_keeps_every_loop_and_leaves_a_tree_of_direct_wires():
    joints = np.array([[0, 1], [0, 2], [1, 3], [2, 3], [3, 4], [3, 4]])
    spares_mm, direct = settle(joints, np.array([3.0, -1.0, 4.0, 2.0, 9.0, 5.0]))
    assert spares_mm.min() == 0 and len(direct) == 4 and not spares_mm[direct].any()
    assert spares_mm @ [1, -1, 1, -1, 0, 0] == 6 and spares_mm @ [0, 0, 0, 0, 1, -1] == 4


def test_two_equal_couplers_lose_less_than_one_of_low_c():
    spec = spec_of("RO4350B-10mil", 3.5, 3)
    single = Cascade((1,), (Coupler((1, 2), 0.18, 30), Coupler((2, 3), 0.7, -50)), (0, 10, 20))
    doubled = doubled_for_loss(single)
    assert [each.c for each in doubled.couplers] == pytest.approx([0.5**0.5, 0.5**0.5, 0.7])
    assert doubled.excitations() == pytest.approx(single.excitations())
    before, after = (loss_db(beams(first_draft(spec, netlist_of(spec, c)).board)) for c in (single, doubled))
    assert after < before - 0.2
