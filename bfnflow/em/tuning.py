"""Space mapping (Bandler and others, 1994): the field solver corrects the model that does the search.

In each round the copper is solved. What it does beyond its circuit model is added to that model, and the
board is trimmed again until it does what the untuned board did on paper. If it then still misses a spec that
it met on paper, as it may at a band's edge, the corrected model is optimised for the spec itself.

On a thick laminate the field solver leads (leading.py), and tuning goes on until the margin is ample too.
"""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.assess import assess
from bfnflow.circuit.design import draft_of
from bfnflow.circuit.draft import Draft
from bfnflow.circuit.evaluate import centre_responses, conditions_for, connect, evaluate, part_responses
from bfnflow.circuit.figures import decibels, error_vector_db
from bfnflow.circuit.limits import band_indices
from bfnflow.circuit.network import as_network
from bfnflow.circuit.refine import Demands, refine
from bfnflow.circuit.residual import Residual
from bfnflow.circuit.trim import Goal, trim
from bfnflow.em.checks import Soundness, require_sound, slack_for
from bfnflow.em.errors import MemoryShortError
from bfnflow.em.leading import solved_parts, solved_slopes
from bfnflow.em.result import EmResult, Round
from bfnflow.em.solution import BoardSolution
from bfnflow.em.solvers import Solvers
from bfnflow.errors import DrawingError, InputError
from bfnflow.layout.board import Board
from bfnflow.layout.kit import is_thick
from bfnflow.microstrip.line import Medium
from bfnflow.production.merit import AMPLE_BAND
from bfnflow.spec import Spec

MOST_ROUNDS, MOST_LED_ROUNDS = 5, 8
"""Of solving, the untuned board's included."""
AMPLE_DB = 0.25
"""The ripple that an error of THICK_DOUBT in S makes. A led board is tuned until it has this margin."""
NEAR_DB = -43.0
"""A board this near to its design is within either solver's own error of it, so tuning could only mislead."""
LEAST_GAIN_DB = 1.5
"""A round that gains less has met a limit that further rounds will not pass."""
_REFLECTION_WEIGHT = 0.5
_SPARE_DB = 0.03
_LED_MATCH_DB = 15.0
"""Match and isolation may be spent down to this against stray coupling, if the spec allows it."""
_LEAST_MARGIN_GAIN_DB = 0.02
_BAND_POINTS = 11


class Step(Enum):
    RETRIM = auto()
    RECOVER = auto()
    STOP = auto()


def _points(spec: Spec, solved: BoardSolution) -> list[int]:
    """Where in the sweep a board is matched to its design: at the centre, and at the edges of its band.

    Tuning at the centre alone would be free to spoil the band.
    """
    edges_ghz = spec.band_ghz or spec.frequency_ghz * (1 + AMPLE_BAND / 2 * np.array([-1, 1]))
    return list(dict.fromkeys([solved.centre, *_nearest(solved, list(edges_ghz))]))


def _departure_db(reference: Board, f_ghz: Real, found: Complex) -> float:
    """How far S[frequency, port, port] is from the reference's circuit model: the worst beam's rms."""
    inputs, wanted = reference.inputs, evaluate(reference, f_ghz)
    beams_db = np.array(list(map(error_vector_db, found[:, inputs:, :inputs], wanted[:, inputs:, :inputs])))
    reflections = _REFLECTION_WEIGHT * abs(found - wanted)[:, :inputs, :inputs].max(axis=1)
    return float(decibels(np.sqrt((10 ** (beams_db / 10) + reflections**2).mean(axis=0))).max())


def judge_round(spec: Spec, ideal: Complex, reference: Board, solved: BoardSolution) -> Round:
    points, verdict = _points(spec, solved), assess(spec, ideal, solved.network)
    departure_db = _departure_db(reference, solved.f_ghz[points], solved.s[points])
    found = Round(
        verdict.error_db, departure_db, verdict.return_loss_db, verdict.isolation_db, verdict.passed
    )
    if not _is_led(spec):
        return found
    demands = _demands(spec, ideal)
    s = solved.s[None, _nearest(solved, demands.f_ghz), :, : demands.driven]
    return replace(found, margin_db=round(float(demands.slacks(s).min()), 3))


def _is_led(spec: Spec) -> bool:
    return spec.em.whole_board and is_thick(spec)


def _demands(spec: Spec, ideal: Complex) -> Demands:
    demands = Demands(spec, ideal, band_points=_BAND_POINTS)
    return replace(demands, match_db=_LED_MATCH_DB, by_amplitude=True) if _is_led(spec) else demands


def _nearest(solved: BoardSolution, f_ghz: Sequence[float]) -> list[int]:
    return [int(abs(solved.f_ghz - f).argmin()) for f in f_ghz]


def _lack_db(each: Round) -> float:
    """Of an ample margin, where that counts."""
    return 0.0 if each.margin_db is None else max(0.0, AMPLE_DB - each.margin_db)


def best_round(rounds: Sequence[Round]) -> int:
    """The nearest to the design of those that meet the spec, or of all if none does."""
    ranks = [(not each.passed, _lack_db(each), each.departure_db) for each in rounds]
    return ranks.index(min(ranks))


def next_step(rounds: Sequence[Round], can_pass: bool, *, stuck: bool = False) -> Step:
    """`can_pass`: the design meets its spec on the circuit model. `stuck`: trimming has no more to gain."""
    if len(rounds) >= (MOST_ROUNDS if rounds[-1].margin_db is None else MOST_LED_ROUNDS):
        return Step.STOP
    lacks_db = list(map(_lack_db, rounds))
    if len(rounds) >= MOST_ROUNDS and min(lacks_db[-2:]) > min(lacks_db[:-2]) - _LEAST_MARGIN_GAIN_DB:
        return Step.STOP
    departures_db = [each.departure_db for each in rounds]
    # The first redrawing may refold the meanders, and so gain little, though the next one will.
    stuck |= bool((np.diff(departures_db[1:]) > -LEAST_GAIN_DB).any())
    if min(departures_db) > NEAR_DB and not stuck:
        return Step.RETRIM
    return Step.RECOVER if can_pass and (lacks_db[-1] or not rounds[-1].passed) else Step.STOP


def _corrected(spec: Spec, solved: BoardSolution, f_ghz: Sequence[float]) -> Draft:
    """The draft of the solved board, whose model gives the field solution at these points of the sweep."""
    points = _nearest(solved, f_ghz)
    board, draft = solved.board, draft_of(spec, solved.board)
    models, parts = part_responses(board, f_ghz), {name: s[points] for name, s in solved.parts().items()}
    if _is_led(spec):
        parts, draft = solved_parts(board, f_ghz) | parts, replace(draft, slopes=solved_slopes(board, f_ghz))
    changes = {name: s - models[name] for name, s in parts.items()}
    lines = {name for name in changes if name not in draft.components}
    return replace(
        draft,
        added={name: each for name, each in changes.items() if name not in lines},
        added_per_transmission={name: changes[name] / models[name][:, 1:, :1] for name in lines},
        residual=Residual(np.array(f_ghz), connect(board, models | parts), solved.s[points], board.inputs),
    )


def retrim(spec: Spec, reference: Board, solved: BoardSolution) -> Board | None:
    """Redraw the solved board, so that its copper does what `reference` does in the circuit model.

    None if that promises little. No dimension can undo what radiates from one part to another, for one.
    """
    points, inputs = _points(spec, solved), reference.inputs
    f_ghz = solved.f_ghz[points]
    s = evaluate(reference, f_ghz)
    goal = Goal(s[:, inputs:, :inputs], s[:, :inputs, :inputs], centre_responses(reference), tuple(f_ghz[1:]))
    draft = trim(_corrected(spec, solved, f_ghz.tolist()), goal)
    promised = draft.scattering(draft.responses(conditions_for(draft.board, f_ghz)))
    gain_db = _departure_db(reference, f_ghz, solved.s[points]) - _departure_db(reference, f_ghz, promised)
    return draft.board if gain_db >= LEAST_GAIN_DB else None


def recover(spec: Spec, ideal: Complex, reference: Board, solved: BoardSolution) -> Board:
    """Win back the margin that the design has on paper, with the model corrected over the band."""
    demands = _demands(spec, ideal)
    enough = (
        AMPLE_DB + 2 * _SPARE_DB
        if _is_led(spec)
        else max(_SPARE_DB, demands.margin(draft_of(spec, reference)))
    )
    return refine(_corrected(spec, solved, demands.f_ghz), demands, enough=enough).board


def next_board(
    spec: Spec, ideal: Complex, reference: Board, solved: BoardSolution, rounds: Sequence[Round]
) -> Board | None:
    """The board to solve next, given the last one solved and all rounds so far; None when tuning is over."""
    can_pass = assess(spec, ideal, as_network(solved.f_ghz, evaluate(reference, solved.f_ghz))).passed
    try:
        board = retrim(spec, reference, solved) if next_step(rounds, can_pass) is Step.RETRIM else None
        if board is None and next_step(rounds, can_pass, stuck=True) is Step.RECOVER:
            board = recover(spec, ideal, reference, solved)
    except DrawingError:
        return None
    return None if board == solved.board else board


def _go_on(ideal: Complex, reference: Board, solvers: Solvers, solutions: list[BoardSolution]) -> list[Round]:
    """Tune from the last of these solutions, and add each further one to them."""
    spec = solvers.spec
    rounds = [judge_round(spec, ideal, reference, each) for each in solutions[:-1]]
    while True:
        rounds.append(last := judge_round(spec, ideal, reference, solutions[-1]))
        solvers.say(
            f"Field solver, round {len(rounds)}: error vector {max(last.error_db):.1f} dB, return loss "
            f"{last.return_loss_db:.1f} dB, {last.departure_db:.1f} dB from the design"
        )
        try:
            if (board := next_board(spec, ideal, reference, solutions[-1], rounds)) is None:
                return rounds
            solutions.append(solvers.solve(board))
        except MemoryShortError:
            raise
        except InputError as error:  # the boards that are solved already still stand
            solvers.say(f"Tuning ends here, as the redrawn board cannot be solved: {error}")
            return rounds


def tune_board(ideal: Complex, reference: Board, solvers: Solvers) -> tuple[EmResult, list[BoardSolution]]:
    """The record of the tuning, and each round's solution. There is none of a board that no solver takes."""
    spec, planar, unsolved = solvers.spec, replace(solvers, for_pieces=None), None
    solutions: list[BoardSolution] = []
    if solvers.for_board:
        try:
            solutions = [planar.solve(reference)]
        except MemoryShortError:
            raise
        except InputError as error:
            unsolved = f"The planar solver cannot take this board: {error}."
            solvers = replace(solvers, for_board=None)
    if solvers.for_pieces:
        # A thick board starts far off, and the planar solver covers that way in a fraction of the time.
        if solutions and _is_led(spec) and not assess(spec, ideal, solutions[0].network).passed:
            nearest = best_round(_go_on(ideal, reference, planar, solutions))
            solvers.say("The finite elements take over.")
            solutions = [*solutions[: bool(nearest)], solvers.solve(solutions[nearest].board)]
        else:
            solutions = [solvers.solve(reference)]
    elif unsolved:
        return EmResult("no solver", own_file=False, soundness=None, unsolved=unsolved), []
    rounds = _go_on(ideal, reference, solvers, solutions)
    return replace(_record(spec, rounds, solutions), unsolved=unsolved), solutions


def _record(spec: Spec, rounds: Sequence[Round], solutions: Sequence[BoardSolution]) -> EmResult:
    best = solutions[chosen := best_round(rounds)]
    slack = slack_for(Medium.of(spec.substrate, spec.frequency_ghz), best.f_ghz.max())
    require_sound(best.s, "for the whole board", slack)
    result = EmResult(best.source, False, Soundness.of(best.s), tuple(rounds), chosen, best.notes)
    result = replace(result, covers_doubt=_is_led(spec) and not _lack_db(rounds[chosen]))
    if best.second_opinion is None:
        return result
    beams = np.s_[band_indices(spec, best.f_ghz), spec.inputs :, : spec.inputs]
    apart_db = np.max(list(map(error_vector_db, best.second_opinion[beams], best.s[beams])))
    return replace(result, solvers_apart_db=round(float(apart_db), 1))
