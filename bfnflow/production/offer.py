"""A finished board, with the figures by which it is chosen."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bfnflow.arrays import Real
from bfnflow.circuit.assess import Assessment, assess
from bfnflow.circuit.evaluate import evaluate
from bfnflow.circuit.limits import Loss, limits_of
from bfnflow.circuit.loading import loaded
from bfnflow.circuit.network import as_network
from bfnflow.circuit.refine import MOST_REFINED_PARTS, Demands, refine
from bfnflow.fab.artwork import dress
from bfnflow.layout.board import Board
from bfnflow.layout.kit import PLAIN, Kit
from bfnflow.production.band import band_points, centred
from bfnflow.production.textbook import Textbook
from bfnflow.spec import Spec
from bfnflow.synthesis.mask import band_points_ghz
from bfnflow.synthesis.result import Synthesis

_GOOD_MATCH_DB = 20.0
_PER_DB_OF_MISMATCH = 0.02
"""How many dB of loss it is worth to gain a dB of return loss, until that is good."""
_ENOUGH_DB = 0.3
"""A board that holds its spec by this much ripple is not moved any further."""
_JUDGED_POINTS = 11


@dataclass(frozen=True)
class Offer:
    textbook: Textbook
    synthesis: Synthesis
    board: Board
    verdict: Assessment
    size_mm: tuple[float, float]
    fits: bool
    kit: Kit

    @classmethod
    def of(cls, spec: Spec, textbook: Textbook, synthesis: Synthesis, board: Board, kit: Kit) -> Self:
        f_ghz = np.unique(band_points_ghz(spec, _JUDGED_POINTS))
        verdict = assess(spec, synthesis.excitations, as_network(f_ghz, evaluate(board, f_ghz)))
        # Unless the size is limited, a coupon or a new name must not change the choice.
        bare = {"name": "design", "fab": spec.fab.model_copy(update={"coupon": False})}
        outlined = spec if spec.layout.max_size_mm else spec.model_copy(update=bare)
        size_mm = dress(outlined, board).size_mm
        return cls(textbook, synthesis, board, verdict, size_mm, not spec.layout.oversize(size_mm), kit)

    @classmethod
    def finished(cls, spec: Spec, textbook: Textbook, mesh: Synthesis, kit: Kit) -> Self:
        """Drawn; moved a little, if its margin is thin; and centred, if the spec asks for that."""
        design = textbook.drawn(spec, mesh, kit)
        if len(design.draft.trimmable) <= MOST_REFINED_PARTS:
            demands = Demands(
                spec, design.synthesis.excitations, band_points(spec), most_error_db=design.most_error_db
            )
            design = replace(design, draft=refine(design.draft, demands, enough=_ENOUGH_DB))
            design = centred(spec, design) if spec.production.centre else design
        return cls.of(spec, textbook, design.synthesis, design.draft.board, kit)

    def noting(self, *notes: str) -> Self:
        return replace(self, synthesis=self.synthesis.noting(*notes))

    def margins_db(self, spec: Spec, f_ghz: Real) -> Real:
        """At each frequency, the least margin to the limits that wider parts help with: all but the loss."""
        s, limits = (
            loaded(spec, evaluate(self.board, f_ghz), f_ghz),
            limits_of(spec, self.synthesis.excitations),
        )
        margins = [each.margins_db(s, f_ghz) for each in limits if not isinstance(each, Loss)]
        return np.hstack(margins).min(axis=1)

    @property
    def parts(self) -> str:
        """As in "two-section couplers and phase shifters"."""
        parts = (part.component for part in self.board.parts.values() if part.component.parameters)
        in_order = sorted(parts, key=lambda each: (-each.splits, -each.inputs))
        *first, last = dict.fromkeys(each.family for each in in_order) or ["plain lines"]
        return f"{', '.join(first)} and {last}" if first else last

    @property
    def title(self) -> str:
        return self.textbook.title + f", from {self.parts}" * (self.kit != PLAIN)

    @property
    def passed(self) -> bool:
        return self.synthesis.passed and self.verdict.passed and self.fits

    @property
    def cost_db(self) -> float:
        mismatch_db = max(0.0, _GOOD_MATCH_DB - self.verdict.return_loss_db)
        return max(self.verdict.loss_db) + _PER_DB_OF_MISMATCH * mismatch_db

    def __str__(self) -> str:
        length_mm, width_mm = self.size_mm
        return (
            f"{self.title} ({length_mm:.0f} × {width_mm:.0f} mm, {max(self.verdict.loss_db):.2f} dB of loss, "
            f"{self.verdict.return_loss_db:.0f} dB of return loss)"
        )
