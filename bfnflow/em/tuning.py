"""Space mapping (Bandler and others, 1994): the field solver corrects the model that does the search.

In each round the copper is solved. What each part does beyond its model is added to that model, and the
board is trimmed again until it does what the untuned board did on paper.
"""

from collections.abc import Sequence

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.circuit.assess import assess, decibels, error_vector_db
from bfnflow.circuit.design import retrim
from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.network import board_network
from bfnflow.em.cutting import SolvedBoard
from bfnflow.em.result import Round
from bfnflow.errors import DrawingError
from bfnflow.layout.board import Board
from bfnflow.spec import Spec

MOST_ROUNDS = 5
"""Of solving, the untuned board's included."""
NEAR_DB = -46.0
"""A board this near to its design is within the mesh's own error of it."""
LEAST_GAIN_DB = 1.5
"""A round that gains less has met a limit that further rounds will not pass."""
_REFLECTION_WEIGHT = 0.5


def judge_round(spec: Spec, ideal: Complex, reference: Board, solved: SolvedBoard) -> Round:
    inputs, found = reference.inputs, solved.network.s[solved.solver.design_index]
    wanted = evaluate(reference, reference.frequency_ghz)[0]
    beams_db = error_vector_db(found[inputs:, :inputs], wanted[inputs:, :inputs])
    reflections_db = decibels(_REFLECTION_WEIGHT * (found - wanted)[:inputs, :inputs])
    verdict = assess(spec, ideal, solved.network)
    departure_db = float(max(beams_db.max(), reflections_db.max()))
    return Round(verdict.error_db, departure_db, verdict.return_loss_db, verdict.isolation_db, verdict.passed)


def best_round(rounds: Sequence[Round]) -> int:
    """The nearest to the design of those that meet the spec, or of all if none does."""
    return min(range(len(rounds)), key=lambda index: (not rounds[index].passed, rounds[index].departure_db))


def is_finished(rounds: Sequence[Round], can_pass: bool) -> bool:
    """`can_pass` says whether the design meets its spec on the circuit model."""
    last = rounds[-1]
    if len(rounds) >= MOST_ROUNDS or (last.departure_db <= NEAR_DB and (last.passed or not can_pass)):
        return True
    # The first redrawing may refold the meanders, and so gain little, though the next one will.
    earlier_db = min((each.departure_db for each in rounds[1:-1]), default=np.inf)
    return last.departure_db > earlier_db - LEAST_GAIN_DB


def next_board(
    spec: Spec, ideal: Complex, reference: Board, solved: SolvedBoard, rounds: Sequence[Round]
) -> Board | None:
    """The board to solve next, given the last one solved and all rounds so far; None when tuning is over."""
    can_pass = assess(spec, ideal, board_network(reference, solved.solver.f_ghz)).passed
    if is_finished(rounds, can_pass):
        return None
    try:
        board = retrim(spec, reference, solved.board, solved.at_design)
    except DrawingError:
        return None
    return None if board == solved.board else board
