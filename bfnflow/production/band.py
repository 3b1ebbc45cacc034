"""Choose couplers and line lengths on the drawn board's circuit, over the band and the tolerances."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice
from typing import Self

from bfnflow.circuit.assess import error_vector_db
from bfnflow.circuit.design import STRAY_DB, trimmed_draft
from bfnflow.circuit.draft import Draft
from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.refine import MOST_REFINED_RINGS, Demands, refine
from bfnflow.layout.board import Board
from bfnflow.microstrip.coupler import buildable_range
from bfnflow.production import tolerances
from bfnflow.production.ideal import nearest_cascade
from bfnflow.production.montecarlo import default_samples, make_lot
from bfnflow.spec import Spec
from bfnflow.synthesis.design import candidates
from bfnflow.synthesis.reasons import misses
from bfnflow.synthesis.result import Synthesis

_TRIES_PER_COUNT = 3
_RINGS_TO_TRY = 90
"""The search ends when the boards tried hold this many rings between them."""
RESERVE_DB = 0.2
"""A band design that passes by less than this much ripple gets one more coupler, if that helps."""
_JUDGED_POINTS = 11
_CENTRING_SIGMAS = (2.5, 1.25)


@dataclass(frozen=True)
class _Design:
    synthesis: Synthesis
    draft: Draft
    margin_db: float

    @classmethod
    def of(cls, spec: Spec, synthesis: Synthesis, draft: Draft) -> Self:
        return cls(synthesis, draft, Demands(spec, synthesis.excitations, _JUDGED_POINTS).margin(draft))

    @property
    def rank(self) -> tuple[bool, float]:
        return self.synthesis.passed, self.margin_db

    def noting(self, note: str) -> Self:
        return replace(self, synthesis=replace(self.synthesis, notes=(*self.synthesis.notes, note)))


def _is_free(spec: Spec, synthesis: Synthesis) -> bool:
    """Whether the spec leaves the excitations to us. If not, the board must stay close to them."""
    network, pairs = spec.network, [each.lines for each in synthesis.built.couplers]
    if network.excitations is not None or network.rotations == "real" or network.optimiser != "minimax":
        return False
    if network.couplers is None:
        return network.method != "blass" and len(pairs) == len(synthesis.cascade.couplers)
    return (
        network.output_phases_deg is None
        and all(each.c is None and each.phi_deg is None for each in network.couplers)
        and pairs == [each.lines for each in network.couplers]
    )


def _band_points(spec: Spec) -> int:
    """The edges, and a point for every 3 % between them."""
    low, high = spec.band_ghz or (spec.frequency_ghz, spec.frequency_ghz)
    return min(9, 1 + 2 * math.ceil((high - low) / spec.frequency_ghz / 0.06))


def _refined(spec: Spec, synthesis: Synthesis, draft: Draft, demands: Demands) -> _Design:
    """Refine the board. Where it may roam, the synthesis follows, so that it still describes the board."""
    if synthesis.passed and _is_free(spec, synthesis):
        moved = refine(draft, replace(demands, squint=True), lean=True)
        board = moved.board
        cascade = nearest_cascade(board, synthesis.built, buildable_range(spec))
        made = evaluate(board, board.frequency_ghz)[0, board.inputs :, : board.inputs]
        ideal = cascade.excitations()
        if not misses(spec, ideal) and error_vector_db(made, ideal).max() <= STRAY_DB:
            return _Design.of(spec, replace(synthesis, cascade=cascade, built=cascade), moved)
    moved = refine(draft, replace(demands, stray_db=STRAY_DB), lean=True)
    return _Design.of(spec, synthesis, moved)


def _over_band(spec: Spec, synthesis: Synthesis) -> _Design:
    draft, demands = trimmed_draft(spec, synthesis), Demands(spec, synthesis.excitations, _band_points(spec))
    if len(draft.sizes) > MOST_REFINED_RINGS or not (synthesis.passed or _is_free(spec, synthesis)):
        return _Design.of(spec, synthesis, draft)
    return _refined(spec, synthesis, draft, demands)


def _tries(spec: Spec) -> Iterator[list[_Design]]:
    """A few designs for each coupler count, the fewest couplers first, until the budget is spent."""
    rings = 0
    for _, group in groupby(candidates(spec, buildable_range(spec)), lambda each: len(each.built.couplers)):
        designs = []
        for synthesis in islice(group, _TRIES_PER_COUNT):
            designs.append(_over_band(spec, synthesis))
            if (rings := rings + len(synthesis.built.couplers)) >= _RINGS_TO_TRY:
                break
        yield designs
        if rings >= _RINGS_TO_TRY:
            return


def _best_over_band(spec: Spec) -> _Design:
    tried: list[_Design] = []
    passing = None
    for designs in _tries(spec):
        tried += designs
        best = max(tried, key=lambda design: design.rank)
        if passing is not None or best.margin_db >= (RESERVE_DB if spec.band_ghz else 0):
            break
        passing = best if best.margin_db >= 0 else None
    fewest, count = len(tried[0].draft.sizes), len(best.draft.sizes)
    if passing is not None and count > len(passing.draft.sizes):
        return best.noting(
            f"{len(passing.draft.sizes)} couplers hold the band by {passing.margin_db:.2f} dB; "
            f"{count} were taken for {best.margin_db:.2f} dB. Set network.coupler_count to choose."
        )
    if count > fewest:
        return best.noting(f"{fewest} ideal couplers meet the mask, but real ones do better with {count}.")
    return best


def _centred(spec: Spec, design: _Design) -> _Design:
    """Maximise the margin at the corners of the tolerances, and keep that only if the yield gains.

    The boards that decide are not those of the reported yield, which would flatter it.
    """
    sigmas = tolerances.random_sigmas(default_samples(spec, design.draft.board), spec.seed + 1)

    def merit(each: _Design) -> tuple[bool, float, float]:
        worst_db = make_lot(spec, each.synthesis.excitations, each.draft.board, sigmas).worst_db(spec)
        # Among designs that all boards pass, the one whose worst board passes by most.
        return each.margin_db >= 0, float((worst_db >= 0).mean()), max(0.0, float(worst_db.min()))

    def moved(radius: float) -> _Design:
        corners = tolerances.variation_at(spec, tolerances.corner_sigmas(radius))
        demands = Demands(spec, design.synthesis.excitations, _band_points(spec), corners)
        return _refined(spec, design.synthesis, design.draft, demands)

    best = max(chain([design], map(moved, _CENTRING_SIGMAS)), key=merit)
    note = (
        "Centring found no design of higher yield." if best is design else "The design is centred for yield."
    )
    return best.noting(note)


def design_for_spec(spec: Spec) -> tuple[Synthesis, Board]:
    """The board for a spec with a band or with centring, and the ideal network that it stands for."""
    design = _best_over_band(spec)
    if spec.production.centre and design.synthesis.passed and len(design.draft.sizes) <= MOST_REFINED_RINGS:
        design = _centred(spec, design)
    return design.synthesis, design.draft.board
