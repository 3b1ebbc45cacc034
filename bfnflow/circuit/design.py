"""From a cascade to a trimmed board."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.circuit.draft import Draft
from bfnflow.circuit.evaluate import evaluate, part_responses
from bfnflow.circuit.trim import trim
from bfnflow.errors import DrawingError
from bfnflow.layout.board import Board
from bfnflow.layout.floor import Floor
from bfnflow.layout.phasing import DELAY_WEIGHT, Passage, choose_extras_mm
from bfnflow.layout.wiring import Wiring
from bfnflow.microstrip.bends import route
from bfnflow.microstrip.coupler import buildable_range, choose_psi_deg, ideal_arms, plain_size
from bfnflow.microstrip.dimensions import RingSize
from bfnflow.microstrip.elements import Conditions, ring_response
from bfnflow.microstrip.line import Medium
from bfnflow.microstrip.ring import ring_circuit, split_rad
from bfnflow.spec import Spec
from bfnflow.synthesis.cascade import Cascade, Coupler
from bfnflow.synthesis.result import Synthesis

MOST_RINGS = 600
"""A board with more would be metres long, and would lose most of its signal."""


def _plain_sizes(spec: Spec, couplers: Sequence[Coupler]) -> tuple[RingSize, ...]:
    if len(couplers) > MOST_RINGS:
        raise DrawingError(
            f"network: {len(couplers)} rings are more than the {MOST_RINGS} that one board may have. "
            "Use topology: auto, split the array into subarrays, or stop with --until synthesis."
        )
    medium, (least, most) = Medium.of(spec.substrate, spec.frequency_ghz), buildable_range(spec)
    for number, coupler in enumerate(couplers, 1):
        if not least - 1e-6 <= coupler.c <= most + 1e-6:
            raise DrawingError(
                f"coupler {number} (lines {coupler.lines[0]} and {coupler.lines[1]}) has c = {coupler.c:.3f}, but "
                f"a ring on this laminate can only have {least:.3f} to {most:.3f}. Realise it with two couplers."
            )
    min_width_mm = spec.fab.min_width_mm
    return tuple(
        plain_size(medium, ideal_arms(each.c, choose_psi_deg(medium, each.c, min_width_mm)))
        for each in couplers
    )


def _passage(draft: Draft, coupler: Coupler, size: RingSize) -> Passage:
    pen, length_mm = draft.floor.pen, draft.floor.ring_length_mm(size)
    conditions = Conditions(pen.medium.design_ghz * np.array([1, 1.001]), pen.medium)
    circuit = ring_circuit(pen.medium, size, pen.width_mm, length_mm)
    here, above = ring_response(circuit, conditions)[:, 2:, :2]
    delay_mm = -float(np.angle(np.vdot(here, above))) / (0.001 * draft.beta)
    return Passage.of(coupler, here, delay_mm, length_mm, draft.beta)


def first_draft(spec: Spec, cascade: Cascade, delay_weight: float = DELAY_WEIGHT) -> Draft:
    """Matched rings and phased wires, with no allowance yet for unequal loss."""
    wiring, sizes = Wiring.of_cascade(cascade), _plain_sizes(spec, cascade.couplers)
    floor = Floor.plan(spec, wiring, sizes)
    splits = tuple(math.acos(each.c) for each in cascade.couplers)
    draft = Draft(floor, splits, sizes, floor.least_extras_mm(sizes)).retuned()
    passages = [_passage(draft, *each) for each in zip(cascade.couplers, draft.sizes, strict=True)]
    least_mm, wavelength_mm = floor.least_extras_mm(draft.sizes), 2 * math.pi / draft.beta
    extras_mm = choose_extras_mm(wiring, cascade, passages, least_mm, wavelength_mm, delay_weight)
    return replace(draft, extras_mm=extras_mm)


def design_board(spec: Spec, synthesis: Synthesis) -> Board:
    """The board whose circuit model gives the synthesised excitations."""
    return trim(first_draft(spec, synthesis.built), synthesis.excitations).board


def draft_of(spec: Spec, board: Board) -> Draft:
    """The draft that draws this board."""
    sizes = tuple(ring.size for ring in board.rings)
    floor = Floor.plan(spec, Wiring.of_board(board), sizes, board.lane_mm)
    responses, links = part_responses(board, board.frequency_ghz), {link.name: link for link in board.links}
    extras_mm = {}
    for wire in floor.wiring.wires:
        if wire.phased:
            points = links[wire.name].points_mm
            run_mm = points[-1][0] - points[0][0]
            extras_mm[wire.name] = route(floor.pen.medium, floor.pen.width_mm, points).electrical_mm - run_mm
    return Draft(floor, tuple(split_rad(responses[ring.name][0]) for ring in board.rings), sizes, extras_mm)


def retrim(spec: Spec, reference: Board, current: Board, solved: Mapping[str, Complex]) -> Board:
    """One step of space mapping: redraw `current` so that its copper does what `reference` does in the model.

    `solved` holds a field solver's S-matrix, at the design frequency, for any of the parts of `current`.
    """
    models = {name: each[0] for name, each in part_responses(current, current.frequency_ghz).items()}
    corrections = {
        name: (response - models[name]) / (models[name][1, 0] if response.shape == (2, 2) else 1)
        for name, response in solved.items()
    }
    draft = replace(draft_of(spec, current), splits=draft_of(spec, reference).splits, corrections=corrections)
    target = evaluate(reference, reference.frequency_ghz)[0, reference.inputs :, : reference.inputs]
    return trim(draft.retuned(), target).board
