"""The tuning loop, with a circuit model of other copper standing in for the field solver."""

import numpy as np
import pytest

from bfnflow.circuit.evaluate import Variation, part_responses
from bfnflow.em.cutting import SolvedBoard
from bfnflow.em.result import Round
from bfnflow.em.solver import Solution, Solver
from bfnflow.em.tuning import MOST_ROUNDS, best_round, is_finished, judge_round, next_board
from bfnflow.workflow.em_steps import progress
from bfnflow.workflow.rounds import Task


def test_space_mapping_removes_a_planted_error(paper, medium, tmp_path):
    spec, ideal, reference = paper
    solver, rounds, board = Solver(medium, (3.5,), tmp_path), [], reference
    while board:
        responses = part_responses(board, 3.5, Variation(dk=0.2, etch_mm=-0.02))
        solutions = {name: Solution(s, np.empty(0), np.empty(0), 0, 0) for name, s in responses.items()}
        solved = SolvedBoard(board, solver, solutions, 0.0)
        rounds.append(judge_round(spec, ideal, reference, solved))
        board = next_board(spec, ideal, reference, solved, rounds)
    best = rounds[best_round(rounds)]
    assert max(rounds[0].error_db) > -30
    assert max(best.error_db) < -40
    assert min(best.return_loss_db, best.isolation_db) > 25


def rounds(*entries):
    return [Round((db,), db, 30, None, passed) for db, passed in entries]


@pytest.mark.parametrize(
    ("history", "can_pass", "finished"),
    [
        ([(-50, True)], True, True),
        ([(-50, False)], False, True),
        ([(-50, False)], True, False),
        ([(-30, True), (-29, True)], True, False),
        ([(-20, True), (-30, True), (-40, True)], True, False),
        ([(-20, True), (-35, True), (-35.5, True)], True, True),
        ([(-10 - 4 * k, True) for k in range(MOST_ROUNDS)], True, True),
    ],
)
def test_tuning_ends_when_near_stuck_or_out_of_rounds(history, can_pass, finished):
    assert is_finished(rounds(*history), can_pass) == finished


def test_a_board_that_meets_the_spec_beats_a_nearer_one_that_does_not():
    assert best_round(rounds((-30, True), (-40, True), (-50, False))) == 1


def test_time_left_goes_by_the_size_of_the_pieces_and_the_cores():
    tasks = Task("a", 380), Task("b", 680), Task("c", 680)
    assert progress(tasks, [10, None, None], cores=2) == "1 of 3, about 40 s left in this round"
    assert progress(tasks, [30, None, None], cores=1) == "1 of 3, about 4 min left in this round"
    assert progress(tasks, [10, 40, 40], cores=2) == "3 of 3"
