"""Choose the couplers and line lengths on the circuit of the drawn board, over the band and the tolerances."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, groupby, islice

from bfnflow.circuit.design import STRAY_DB, trimmed_draft
from bfnflow.circuit.draft import Draft
from bfnflow.circuit.refine import MOST_REFINED_RINGS, Demands, affordable_steps, refine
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
_THIN_DB = 0.02
_CENTRING_SIGMAS = (2.5, 1.25)


@dataclass(frozen=True)
class _Design:
    synthesis: Synthesis
    draft: Draft
    margin_db: float

    @property
    def rank(self) -> tuple[bool, float]:
        return self.synthesis.passed, self.margin_db


def _is_free(spec: Spec, synthesis: Synthesis) -> bool:
    """Whether the spec leaves the excitations to us. If not, the board stays close to the synthesised ones."""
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


def _refined(spec: Spec, synthesis: Synthesis, draft: Draft, demands: Demands) -> _Design:
    """Refine the board. Where it may roam, the synthesis follows, so that it still describes the board."""
    steps = affordable_steps(len(draft.sizes))
    if _is_free(spec, synthesis):
        moved = refine(draft, replace(demands, squint=True), steps=steps, lean=True)
        cascade = nearest_cascade(moved.board, synthesis.built, buildable_range(spec))
        if not misses(spec, cascade.excitations()):
            synthesis = replace(synthesis, cascade=cascade, built=cascade)
            return _Design(synthesis, moved, Demands(spec, synthesis.excitations, 9).margin(moved))
    moved = refine(draft, replace(demands, stray_db=STRAY_DB), steps=steps, lean=True)
    return _Design(synthesis, moved, Demands(spec, synthesis.excitations, 9).margin(moved))


def _over_band(spec: Spec, synthesis: Synthesis) -> _Design:
    draft, demands = trimmed_draft(spec, synthesis), Demands(spec, synthesis.excitations)
    if not synthesis.passed or len(draft.sizes) > MOST_REFINED_RINGS:
        return _Design(synthesis, draft, demands.margin(draft))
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
    for designs in _tries(spec):
        tried += designs
        if max(design.margin_db for design in designs) >= _THIN_DB:
            break
    best, fewest = max(tried, key=lambda design: design.rank), len(tried[0].draft.sizes)
    if len(best.draft.sizes) > fewest:
        note = f"Ideal couplers meet the mask with {fewest}; real ones need {len(best.draft.sizes)} for this band."
        best = replace(best, synthesis=replace(best.synthesis, notes=(*best.synthesis.notes, note)))
    return best


def _centred(spec: Spec, design: _Design) -> _Design:
    """Maximise the margin at the corners of the tolerances, and keep that only if the yield gains.

    The boards that decide are not those of the reported yield, which would flatter it.
    """
    sigmas = tolerances.random_sigmas(default_samples(spec, design.draft.board), spec.seed + 1)

    def merit(each: _Design) -> tuple[bool, float, float]:
        worst_db = make_lot(spec, each.synthesis.excitations, each.draft.board, sigmas).worst_db(spec)
        return each.margin_db >= 0, float((worst_db >= 0).mean()), float(worst_db.min())

    def moved(radius: float) -> _Design:
        corners = tolerances.variation_at(spec, tolerances.corner_sigmas(radius))
        return _refined(
            spec, design.synthesis, design.draft, Demands(spec, design.synthesis.excitations, 3, corners)
        )

    best = max(chain([design], map(moved, _CENTRING_SIGMAS)), key=merit)
    note = (
        "Centring found no design of higher yield." if best is design else "The design is centred for yield."
    )
    return replace(best, synthesis=replace(best.synthesis, notes=(*best.synthesis.notes, note)))


def design_for_spec(spec: Spec) -> tuple[Synthesis, Board]:
    """The board for a spec with a band or with centring, and the ideal network that it stands for."""
    design = _best_over_band(spec)
    if spec.production.centre and design.synthesis.passed and len(design.draft.sizes) <= MOST_REFINED_RINGS:
        design = _centred(spec, design)
    return design.synthesis, design.draft.board
