"""A network together with its drawn board."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.circuit.design import MOST_ERROR_DB, trimmed
from bfnflow.circuit.draft import Draft
from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.figures import error_vector_db, loss_db
from bfnflow.circuit.refine import Demands, refine
from bfnflow.errors import DrawingError
from bfnflow.fab.artwork import dress
from bfnflow.layout.kit import PLAIN, Kit, matched_band_ghz
from bfnflow.layout.netlist import Netlist
from bfnflow.layout.textbook import mesh_netlist
from bfnflow.production.ideal import nearest_cascade
from bfnflow.production.merit import usual_yield
from bfnflow.spec import Spec
from bfnflow.synthesis.design import promised, shapes_the_beams
from bfnflow.synthesis.loss import doubled_for_loss
from bfnflow.synthesis.mask import band_points_ghz
from bfnflow.synthesis.peaks import peaks_on_top
from bfnflow.synthesis.reasons import misses
from bfnflow.synthesis.result import Synthesis

COUPLERS_TO_DRAW = 40
"""The boards that are drawn to choose one from hold at most this many couplers between them."""
_PATIENCE = 3
"""While no board is within the spec's size and loss, this many times as many are drawn."""
_JUDGED_POINTS = 11
_TRIMMED_POINTS = 4
_RECOVERABLE_DB = 0.1
"""Refining usually wins this much margin back."""


def drafted(spec: Spec, netlist: Netlist, excitations: Complex, kit: Kit) -> Draft:
    """Trimming at the centre alone would be free to spoil the band that wider parts are for."""
    further_ghz = np.linspace(*matched_band_ghz(spec), 0 if kit == PLAIN else _TRIMMED_POINTS)
    return trimmed(spec, netlist, excitations, tuple(further_ghz.tolist()))


@dataclass(frozen=True)
class Design:
    spec: Spec
    synthesis: Synthesis
    draft: Draft
    roamed: bool = False
    """Whether the board has moved freely, so that the synthesis was read from it."""
    kit: Kit = PLAIN

    @classmethod
    def of(cls, spec: Spec, synthesis: Synthesis, kit: Kit = PLAIN) -> Self:
        """The mesh, drawn and trimmed."""
        netlist = mesh_netlist(spec, kit, synthesis.built)
        return cls(spec, synthesis, drafted(spec, netlist, synthesis.excitations, kit), kit=kit)

    @property
    def most_error_db(self) -> float | None:
        """At the centre. Over a wide band, an error vector is best made as large there as at the edges."""
        return MOST_ERROR_DB if self.kit == PLAIN or self.spec.beams else None

    @property
    def couplers(self) -> int:
        return len(self.synthesis.built.couplers)

    @cached_property
    def margin_db(self) -> float:
        """Of the nominal board over the band, in dB of ripple."""
        return Demands(self.spec, self.synthesis.excitations, _JUDGED_POINTS).margin(self.draft)

    @cached_property
    def yield_share(self) -> float:
        return usual_yield(self.spec, self.synthesis.excitations, self.draft.board)

    @cached_property
    def excess(self) -> float:
        """By how many percent the board exceeds layout.max_size_mm and max_loss_db together; 0 if neither."""
        spec, board, share = self.spec, self.draft.board, 0.0
        if spec.max_loss_db is not None:
            s = evaluate(board, band_points_ghz(spec, _JUDGED_POINTS))
            share += max(0.0, loss_db(s[:, spec.inputs :, : spec.inputs]).max() / spec.max_loss_db - 1)
        if spec.layout.max_size_mm is not None:
            try:
                share += spec.layout.oversize(dress(spec, board).size_mm)
            except DrawingError:
                return math.inf
        return math.ceil(100 * share)

    @cached_property
    def excitations(self) -> Complex:
        """Of the nominal board at the design frequency."""
        inputs = self.spec.inputs
        return evaluate(self.draft.board, self.spec.frequency_ghz)[0, inputs:, :inputs]

    @property
    def on_top(self) -> bool:
        return bool(self.spec.beams) and peaks_on_top(self.spec, self.excitations)

    @property
    def is_free(self) -> bool:
        """Whether the spec leaves every coupler of the board to us. If not, it stays near the ideal."""
        network, pairs = self.spec.network, [each.lines for each in self.synthesis.built.couplers]
        if not shapes_the_beams(self.spec) or network.rotations == "real":
            return False
        if network.couplers is None:
            return network.method != "blass" and len(pairs) == len(self.synthesis.cascade.couplers)
        return (
            network.output_phases_deg is None
            and all(each.c is None and each.phi_deg is None for each in network.couplers)
            and pairs == [each.lines for each in network.couplers]
        )

    def noting(self, note: str) -> Self:
        return replace(self, synthesis=self.synthesis.noting(note))

    def refined(self, demands: Demands) -> Self:
        """The board of most margin: moved freely if it may be, and otherwise within reach of the ideal."""
        return self.moved_freely(demands) or replace(
            self, draft=refine(self.draft, replace(demands, most_error_db=self.most_error_db), for_band=True)
        )

    def moved_freely(self, demands: Demands, steps: int = 30) -> Self | None:
        """The refined board with the synthesis that describes it, if there is one that meets the mask."""
        if not (self.synthesis.passed and self.is_free):
            return None
        limits = promised(self.spec)
        demands = replace(demands, squint=True, promised=None if limits is self.spec else limits)
        moved = replace(self, draft=refine(self.draft, demands, for_band=True, steps=steps))
        cascade = nearest_cascade(moved.draft.board, self.synthesis.built, self.kit.c_range(self.spec))
        ideal = cascade.excitations()
        if misses(limits, ideal) or error_vector_db(moved.excitations, ideal).max() > MOST_ERROR_DB:
            return None
        return replace(moved, synthesis=replace(self.synthesis, cascade=cascade, built=cascade), roamed=True)


def with_less_loss(spec: Spec, synthesis: Synthesis) -> Synthesis:
    """With the lossiest couplers each built as two, unless the spec gives the couplers or their number."""
    network = spec.network
    if network.couplers is not None or network.coupler_count is not None:
        return synthesis
    built = doubled_for_loss(synthesis.built)
    if not (count := len(built.couplers) - len(synthesis.built.couplers)):
        return synthesis
    return replace(synthesis, built=built).noting(
        f"Two equal couplers lose less than one of low c. They take its place ({count} here), which makes "
        f"{len(built.couplers)} couplers on the board."
    )


def eased(design: Design) -> Design:
    """If the board is too large or too lossy: the nearest to fit with short meanders or doubled couplers."""
    if not design.excess:
        return design
    spec, syntheses = design.spec, [design.synthesis]
    if (
        spec.max_loss_db is not None
        and (doubled := with_less_loss(spec, design.synthesis)) is not design.synthesis
    ):
        syntheses.append(doubled)
    options = [(spec, each) for each in syntheses[1:]]
    if spec.layout.delays == "auto":
        short = spec.model_copy(update={"layout": spec.layout.model_copy(update={"delays": "short"})})
        note = "The paths' delays are not made alike (layout.delays: short), for the sake of size or loss."
        options += [(short, each.noting(note)) for each in syntheses]
    for own, synthesis in options:
        other = Design.of(own, synthesis, design.kit)
        if other.excess < design.excess and other.margin_db >= min(0.0, design.margin_db) - _RECOVERABLE_DB:
            design = other
        if not design.excess:
            break
    return design


def limits_the_board(spec: Spec) -> bool:
    return spec.max_loss_db is not None or spec.layout.max_size_mm is not None


def drawn_designs(spec: Spec, networks: Iterable[Synthesis], kit: Kit = PLAIN) -> Iterator[Design]:
    """The first network with its trimmed board, and as many more of the same size as the budget allows."""
    couplers, budget = 0, _PATIENCE * COUPLERS_TO_DRAW
    for synthesis in networks:
        design = Design.of(spec, synthesis, kit)
        yield design
        if not design.excess:
            budget = COUPLERS_TO_DRAW
        if (couplers := couplers + max(1, design.couplers)) + design.couplers > budget:
            return
