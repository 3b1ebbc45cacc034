"""Tune a network on the solution of the whole antenna, where what it radiates itself spoils the spec."""

import math
from dataclasses import replace

from bfnflow.antenna.radiation import WholeAntenna
from bfnflow.antenna.result import ArrayResult
from bfnflow.arrays import Complex
from bfnflow.circuit.limits import judge
from bfnflow.circuit.loading import loaded
from bfnflow.em.checks import Soundness
from bfnflow.em.errors import MemoryShortError
from bfnflow.em.result import EmResult
from bfnflow.em.solution import BoardSolution
from bfnflow.em.solvers import Solvers
from bfnflow.em.tuning import judge_round, recover
from bfnflow.errors import InputError
from bfnflow.layout.board import Board

MOST_ROUNDS = 4
"""Of solving the whole antenna."""
_LEAST_GAIN_DB = 0.02


def tune_whole(
    array: ArrayResult,
    ideal: Complex,
    reference: Board,
    solvers: Solvers,
    result: EmResult,
    solutions: list[BoardSolution],
) -> tuple[EmResult, list[BoardSolution], WholeAntenna | None]:
    """Carry on from `tune_board`, and give the chosen board's whole antenna too, if that was solved.

    Each round takes the network's radiation into the array, and refines the board for that array.
    """
    spec, rounds, solutions = solvers.spec, list(result.rounds), list(solutions)
    if array.row.pin or result.chosen is None:
        return result, solutions, None
    index = chosen = result.chosen
    best, best_db = None, -math.inf
    for count in range(1, MOST_ROUNDS + 1):
        solved = solutions[index]
        if not (whole := WholeAntenna.of(spec, array, solved.board, solved.s, solvers.cores)).uncut:
            break
        seen = whole.embedded.into(spec, array.row)
        outcomes = judge(seen, ideal, loaded(seen, solved.s, solved.f_ghz), solved.f_ghz)
        margin_db = min(float(each.margins_db.min()) for each in outcomes.values())
        rounds[index : index + 1] = [judge_round(seen, ideal, reference, solved)]
        solvers.say(f"Whole antenna, round {count}: the least margin to the spec is {margin_db:+.2f} dB")
        stuck = count > 2 and margin_db < best_db + _LEAST_GAIN_DB
        if margin_db > best_db:
            best, best_db, chosen = whole, margin_db, index
        if margin_db >= 0 or stuck or count == MOST_ROUNDS:
            break
        try:
            if (board := recover(seen, ideal, reference, solved)) == solved.board:
                break
            solutions.append(solvers.solve(board))
        except MemoryShortError:
            raise
        except InputError as error:  # the boards that are solved already still stand
            solvers.say(f"Tuning ends here, as the redrawn board cannot be drawn or solved: {error}")
            break
        index = len(solutions) - 1
    soundness, notes = Soundness.of(solutions[chosen].s), solutions[chosen].notes
    return (
        replace(
            result, rounds=tuple(rounds), chosen=chosen, soundness=soundness, notes=notes, covers_doubt=False
        ),
        solutions,
        best,
    )
