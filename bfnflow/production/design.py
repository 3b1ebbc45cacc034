"""The network for a spec, chosen on its drawn board."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial

from bfnflow.circuit.design import design_board, trimmed_draft
from bfnflow.components.ladder_coupler import thinner_advice
from bfnflow.errors import DrawingError
from bfnflow.layout.board import Board
from bfnflow.layout.kit import PLAIN, Kit, is_thick, narrowest_range
from bfnflow.production.band import design_for_spec
from bfnflow.production.band_costs import band_costs
from bfnflow.production.choice import choose_by_boards
from bfnflow.production.kits import narrowest_kit
from bfnflow.production.offer import Offer
from bfnflow.production.result import THICK_NOTE
from bfnflow.production.textbook import mesh_kits, mesh_of, textbooks
from bfnflow.spec import Spec
from bfnflow.spec.production import needs_physical_design
from bfnflow.synthesis.design import synthesise
from bfnflow.synthesis.result import Synthesis

_SAME_LOSS_DB = 0.05
_LEAST_SHARE_OF_LOSS = 0.8
"""The best mesh is taken to lose at least this share of what the first one does."""
_ANY_RANGE = (0.15, 0.99)
"""Of c, for finding one beam's weights on a laminate that takes dividers better than couplers."""
_MOST_WIDENED = 12
"""A mesh of more couplers would be too long and too lossy with wider ones."""


def _best(offers: list[Offer]) -> Offer:
    """Of those that meet the spec, or else of all, the smallest that has about the least loss."""
    offers = (
        [each for each in offers if each.passed] or [each for each in offers if each.verdict.passed] or offers
    )
    least_db = min(each.cost_db for each in offers)
    near = (each for each in offers if each.cost_db <= least_db + _SAME_LOSS_DB)
    return min(near, key=lambda each: round(math.prod(each.size_mm)))


def network_for(spec: Spec) -> tuple[Synthesis, Board | None]:
    """The ideal network, and its finished board if choosing the network took one."""
    chosen = _chosen(spec)
    if isinstance(chosen, Offer):
        return _cautioned(spec, replace(chosen.synthesis, bands=band_costs(spec, chosen))), chosen.board
    return _cautioned(spec, chosen), None


def _cautioned(spec: Spec, synthesis: Synthesis) -> Synthesis:
    if advice := thinner_advice(spec):
        return synthesis.noting(THICK_NOTE, f"Even that may miss the spec here. {advice}")
    return synthesis.noting(THICK_NOTE) if is_thick(spec) else synthesis


def _chosen(spec: Spec) -> Offer | Synthesis:
    network, c_range = spec.network, narrowest_range(spec)
    is_open = network.couplers is None and network.topology in (None, "auto", "butler")
    offers, refusals = list[Offer](), list[str]()
    if is_open and (spec.inputs == 1 or network.excitations is not None):
        first = synthesise(spec, _ANY_RANGE if spec.inputs == 1 and is_thick(spec) else c_range)
        offers, refusals = _textbook_offers(spec, first) if first.passed else ([], [])
    if not offers:
        mesh = _mesh_for(spec)
        titles = [f"The board is {mesh.title}."] if isinstance(mesh, Offer) and mesh.kit.ladder else []
        return mesh.noting(*titles, *refusals)
    if network.topology != "butler":
        try:
            offers.append(_rival_mesh(spec, first, _best(offers)))
        except DrawingError:
            refusals.append("Set aside: a mesh of branch-line couplers, which cannot be drawn here.")
    best = _best(offers)
    aside = [
        f"Set aside: {each}{', which misses the spec' * (best.passed and not each.passed)}."
        for each in offers
        if each is not best
    ]
    return best.noting(f"The board is {best.title}.", *aside, *refusals)


def _mesh_for(spec: Spec, *, widen: bool = True) -> Offer | Synthesis:
    """From couplers on neighbouring lines: of one section, unless the laminate or the band needs more."""
    kits = list(mesh_kits(spec))

    def searched(kit: Kit) -> Offer:
        return _mesh_offer(spec, *design_for_spec(spec, kit), kit)

    if is_thick(spec):
        return narrowest_kit(spec, searched, kits if spec.band_ghz else kits[:1])
    synthesis, board = _plain_mesh_for(spec)
    if board is not None:
        with suppress(DrawingError):  # the stage that draws the board says why
            plain = _mesh_offer(spec, synthesis, board)
            widen &= synthesis.passed and 0 < len(synthesis.built.couplers) <= _MOST_WIDENED
            if not (widen and spec.band_ghz):
                return plain
            best = narrowest_kit(spec, lambda kit: plain if kit == PLAIN else searched(kit), kits)
            return best if best is plain else best.noting(f"Set aside: {plain}, which holds less band.")
    return synthesis


def _plain_mesh_for(spec: Spec) -> tuple[Synthesis, Board | None]:
    if not needs_physical_design(spec):
        return choose_by_boards(spec)
    try:
        return design_for_spec(spec)
    except DrawingError:  # the stage that draws the board says why
        return synthesise(spec, narrowest_range(spec)), None


def _rival_mesh(spec: Spec, first: Synthesis, best: Offer) -> Offer:
    """The first mesh as trimmed; or the best one as finished, which takes longer, if that may win."""
    mesh = _mesh_offer(spec, first, trimmed_draft(spec, first).board)
    to_beat_db = best.cost_db if best.passed else spec.max_loss_db or math.inf
    if _LEAST_SHARE_OF_LOSS * max(mesh.verdict.loss_db) > max(to_beat_db, best.cost_db):
        return mesh
    found = _mesh_for(spec, widen=not best.passed)
    return found if isinstance(found, Offer) else _mesh_offer(spec, found, design_board(spec, found))


def _mesh_offer(spec: Spec, synthesis: Synthesis, board: Board, kit: Kit = PLAIN) -> Offer:
    return Offer.of(spec, mesh_of(spec, synthesis.built, kit), synthesis, board, kit)


def _textbook_offers(spec: Spec, mesh: Synthesis) -> tuple[list[Offer], list[str]]:
    """The boards that can be drawn, and a note on each of the others."""
    offers, refusals = list[Offer](), []
    for each in textbooks(spec, mesh.excitations):
        kits = list(each.kits)[: 1 if any(offer.passed for offer in offers) else None]
        try:
            offers.append(narrowest_kit(spec, partial(Offer.finished, spec, each, mesh), kits))
        except DrawingError as error:
            refusals.append(f"Set aside: {each.title}, as {str(error).rstrip('.')}.")
    return offers, refusals
