"""Choose couplers and line lengths on the drawn board's circuit, over the band and the tolerances."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby, takewhile

from bfnflow.circuit.refine import MOST_REFINED_PARTS, Demands
from bfnflow.layout.board import Board
from bfnflow.layout.kit import PLAIN, Kit
from bfnflow.production import tolerances
from bfnflow.production.choice import best_drawn
from bfnflow.production.drawn import Design, drawn_designs, eased
from bfnflow.production.montecarlo import default_samples, make_lot
from bfnflow.spec import Spec
from bfnflow.synthesis.design import candidates, equals, shapes_the_beams
from bfnflow.synthesis.peaks import worth_the_margin
from bfnflow.synthesis.result import Synthesis

_TRIES_PER_COUNT = 2
"""Twice as many with the array attached, as equal networks return its reflections very differently."""
_COUPLERS_TO_TRY = 60
"""The search ends when the boards refined hold this many couplers between them."""
RESERVE_DB = 0.2
"""A band design that passes by less than this much ripple gets one more coupler, or an antenna two."""
_SAME_MARGIN_DB = 0.025
_CENTRING_SIGMAS = (2.5, 1.25)


def band_points(spec: Spec) -> int:
    """The edges, and a point for every 3 % between them."""
    low, high = spec.band_ghz or (spec.frequency_ghz, spec.frequency_ghz)
    return min(9, 1 + 2 * math.ceil((high - low) / spec.frequency_ghz / 0.06))


def _rank(design: Design) -> tuple[bool, bool, float, int, int, int]:
    """Within the spec's size and loss, the most margin; of boards nearly alike in that, the shortest.

    Patches can use up a margin in match far sooner than one in the mask, so with them the yield comes first.
    """
    margin_db, length_mm = design.margin_db, design.draft.board.length_mm
    holds = margin_db >= 0
    excess = design.excess if holds else 0
    tenths = round(10 * design.yield_share) if holds and design.spec.antenna else 0
    return (
        design.synthesis.passed,
        holds,
        -excess,
        tenths,
        round(margin_db / _SAME_MARGIN_DB),
        -round(length_mm),
    )


def _over_band(design: Design, on_top: bool) -> Design:
    spec, synthesis = design.spec, design.synthesis
    if design.couplers > MOST_REFINED_PARTS or not (synthesis.passed or design.is_free):
        return design
    refined = design.refined(Demands(spec, synthesis.excitations, band_points(spec), on_top=on_top))
    return refined if refined.excess <= design.excess else max(refined, design, key=_rank)


def _tries(spec: Spec, kit: Kit, on_top: bool, most: float = math.inf) -> Iterator[Iterator[Design]]:
    """The most promising designs of each coupler count, the fewest couplers first, within a budget."""
    couplers = 0
    networks = takewhile(
        lambda each: len(each.built.couplers) <= most, candidates(spec, kit.c_range(spec), on_top)
    )
    for count, group in groupby(networks, lambda each: len(each.built.couplers)):
        affordable = min(
            _TRIES_PER_COUNT * (2 if spec.array.coupling else 1),
            math.ceil((_COUPLERS_TO_TRY - couplers) / max(1, count)),
        )
        # Refining can win margin, but it hardly changes a board's size or loss.
        by_rank = sorted(drawn_designs(spec, group, kit), key=_rank, reverse=True)
        promising = sorted(by_rank, key=lambda each: each.excess)[:affordable]
        yield (_over_band(eased(each), on_top) for each in promising)
        if (couplers := couplers + count * len(promising)) >= _COUPLERS_TO_TRY or count >= most:
            return


def _best_over_band(spec: Spec, kit: Kit) -> Design:
    tried: list[Design] = []
    passing = None
    for designs in _tries(spec, kit, on_top=False):
        tried += designs
        best = max(tried, key=_rank)
        spent = passing is not None and tried[-1].couplers - passing.couplers >= (2 if spec.antenna else 1)
        if spent or best.margin_db >= (RESERVE_DB if spec.band_ghz else 0):
            break
        passing = passing or (best if best.margin_db >= 0 else None)
    if best.margin_db >= 0 and shapes_the_beams(spec) and not best.on_top:
        most = min(each.couplers for each in tried if each.margin_db >= 0) + (spec.band_ghz is not None)
        if held := _held_on_top(spec, best, tried, most):
            return held
    fewest, count = tried[0].couplers, best.couplers
    if passing is not None and count > passing.couplers:
        return best.noting(
            f"{passing.couplers} couplers hold the band by {passing.margin_db:.2f} dB; "
            f"{count} were taken for {best.margin_db:.2f} dB. Set network.coupler_count to choose."
        )
    if count > fewest:
        return best.noting(f"{fewest} ideal couplers meet the mask, but real ones do better with {count}.")
    return best


def _held_on_top(spec: Spec, free: Design, tried: list[Design], most: int) -> Design | None:
    """A design of at most this many couplers whose peaks lie on their tops, to take the place of `free`."""
    at_hand = sorted((each for each in tried if each.couplers <= most), key=_rank, reverse=True)
    for design in chain(at_hand, chain.from_iterable(_tries(spec, free.kit, on_top=True, most=most))):
        serves = design.synthesis.passed and design.on_top and design.excess <= free.excess
        if serves and worth_the_margin(free.margin_db, design.margin_db):
            return replace(
                design, synthesis=replace(design.synthesis, tradeoff=free.synthesis.tradeoff)
            ).noting(
                f"The peaks are held on their tops, by {design.couplers} couplers with a margin of "
                f"{design.margin_db:.2f} dB. Without that, {free.couplers} give {free.margin_db:.2f} dB."
            )
    return None


def centred(spec: Spec, design: Design) -> Design:
    """Maximise the margin at the corners of the tolerances, and keep that only if the yield gains.

    The boards that decide are not those of the reported yield, which would flatter it.
    """
    sigmas = tolerances.random_sigmas(default_samples(spec, design.draft.board), spec.seed + 1)

    def merit(each: Design) -> tuple[bool, float, float, float]:
        worst_db = make_lot(spec, each.synthesis.excitations, each.draft.board, sigmas).worst_db
        # Among designs that all boards pass, the one whose worst board passes by most.
        share = float((worst_db >= 0).mean())
        return each.margin_db >= 0, -each.excess, share, max(0.0, round(worst_db.min(), 3))

    def moved(radius: float) -> Design:
        corners = tolerances.variation_at(spec, tolerances.surrounding_sigmas(radius))
        demands = Demands(spec, design.synthesis.excitations, band_points(spec), corners)
        return design.refined(replace(demands, on_top=design.on_top))

    best = max(chain([design], map(moved, _CENTRING_SIGMAS)), key=merit)
    note = (
        "Centring found no design of higher yield." if best is design else "The design is centred for yield."
    )
    return best.noting(note)


def design_for_spec(spec: Spec, kit: Kit = PLAIN) -> tuple[Synthesis, Board]:
    """The board for a spec with a band or with centring, and the ideal network that it stands for."""
    design = None if spec.band_ghz else best_drawn(spec, equals(spec, kit.c_range(spec)), kit)
    if design is None or design.margin_db < 0:
        design = _best_over_band(spec, kit)
    if spec.production.centre and design.synthesis.passed and design.couplers <= MOST_REFINED_PARTS:
        design = centred(spec, design)
    return design.synthesis, design.draft.board
