"""For a spec with no band: choose among equally good networks by their boards."""

from collections.abc import Iterator
from itertools import chain

from bfnflow.circuit.design import design_board
from bfnflow.circuit.refine import MOST_REFINED_PARTS, Demands
from bfnflow.components.branch_line import buildable_range
from bfnflow.errors import DrawingError
from bfnflow.layout.board import Board
from bfnflow.layout.kit import PLAIN, Kit
from bfnflow.production import tolerances
from bfnflow.production.drawn import (
    COUPLERS_TO_DRAW,
    Design,
    drawn_designs,
    eased,
    limits_the_board,
    with_less_loss,
)
from bfnflow.production.merit import AMPLE_BAND, Merit, with_usual_tolerances
from bfnflow.spec import Spec
from bfnflow.synthesis.design import equals
from bfnflow.synthesis.mask import margin_db
from bfnflow.synthesis.result import Synthesis

_FAIR_YIELD = 0.9
"""Below this, all the margin goes to the yield and none to the band."""
_COUPLERS_TO_ADJUST = 12
"""The best boards are adjusted in turn, until one is ample or they hold this many couplers between them."""
_STEPS = 12
_AIMED_BAND = 0.9 * AMPLE_BAND
"""A board that aims at more band than it can hold ends with less than it could."""
_MATCH_DB = 28.0
_KEPT_MARGIN = 0.7
"""The nominal board keeps this share of the ideal margin, against the errors of the circuit model itself."""


def _merit(design: Design) -> Merit:
    return Merit.of(design.spec, design.synthesis.excitations, design.draft.board)


def _adjusted(design: Design, merit: Merit) -> Design | None:
    """The board moved a little, to hold its mask at the corners of the tolerances and over some band."""
    spec, ideal = design.spec, design.synthesis.excitations
    if not design.is_free:
        return None
    fair = merit.yield_share >= _FAIR_YIELD
    demands = Demands(
        spec,
        ideal,
        variation=tolerances.variation_at(
            with_usual_tolerances(spec),
            tolerances.corner_sigmas(3.0) if fair else tolerances.surrounding_sigmas(1.5),
        ),
        on_top=design.on_top,
        match_db=_MATCH_DB,
        nominal_db=_KEPT_MARGIN * float(margin_db(spec, ideal, spec.frequency_ghz).min()),
        edges_ghz=tuple(spec.frequency_ghz * (1 + side * _AIMED_BAND / 2) for side in (-1, 1) if fair),
    )
    return design.moved_freely(demands, _STEPS)


def best_drawn(spec: Spec, networks: Iterator[Synthesis], kit: Kit = PLAIN) -> Design:
    """The design of most merit among those nearest to the spec's size and loss. The first wins a tie."""

    def rank(entry: tuple[Design, Merit]) -> tuple[bool, bool, float, int]:
        design, (passed, points) = entry[0], entry[1].rank
        return passed, passed or (limits_the_board(spec) and design.margin_db >= 0), -design.excess, points

    drawn = sorted(
        ((each, _merit(each)) for each in drawn_designs(spec, networks, kit)), key=rank, reverse=True
    )
    if (easier := eased(drawn[0][0])) is not drawn[0][0]:
        drawn = sorted([*drawn, (easier, _merit(easier))], key=rank, reverse=True)
    best = drawn[0]
    for design, merit in drawn[: _COUPLERS_TO_ADJUST // max(1, best[0].couplers)]:
        if best[1].ample:
            break
        if adjusted := _adjusted(design, merit):
            best = max(best, (adjusted, _merit(adjusted)), key=rank)
    return best[0]


def choose_by_boards(spec: Spec) -> tuple[Synthesis, Board | None]:
    """The network whose board is best, and that board.

    There is no board if the mask is missed, if the network is too large to compare, or if it cannot be
    drawn at all. The stage that draws it then says why.
    """
    networks = equals(spec, buildable_range(spec))
    first = next(networks)
    count = len(first.built.couplers)
    if not first.passed:
        return first, None
    if 2 * count <= COUPLERS_TO_DRAW:
        networks = chain([first], networks)
    else:
        doubled = with_less_loss(spec, first)
        if not limits_the_board(spec) or count > MOST_REFINED_PARTS:
            return doubled, None
        networks = chain([first] if doubled is first else [doubled, first], networks)
    try:
        best = best_drawn(spec, networks)
    except DrawingError:
        return first, None
    return best.synthesis, best.draft.board if best.roamed else design_board(best.spec, best.synthesis)
