"""How good a board is beyond meeting its spec: its yield, band, loss and size, as one score."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import skrf

from bfnflow.arrays import Complex
from bfnflow.circuit.assess import assess
from bfnflow.circuit.evaluate import evaluate
from bfnflow.layout.board import Board
from bfnflow.production import tolerances
from bfnflow.production.montecarlo import make_lot
from bfnflow.spec import Spec
from bfnflow.spec.production import Production

AMPLE_BAND = 0.05
"""A band wider than this share of the design frequency earns nothing more: a spec that needs one says so."""
_AMPLE_YIELD = 0.995
_BAND_POINTS = 9
_SAMPLES = 1000
# What each is worth in points of yield.
_PER_PERCENT_OF_BAND = 3.0
_PER_DB_OF_LOSS = 10.0
_PER_DOUBLED_LENGTH = 5.0


def with_usual_tolerances(spec: Spec) -> Spec:
    """Boards are compared on these, so that trying other tolerances in a spec does not change its board."""
    return spec.model_copy(update={"production": Production()})


def usual_yield(spec: Spec, ideal: Complex, board: Board, samples: int = 200) -> float:
    """On the usual tolerances. The samples are not those of the reported yield, to keep that fair."""
    sigmas = tolerances.random_sigmas(samples, spec.seed + 2)
    return float((make_lot(with_usual_tolerances(spec), ideal, board, sigmas).worst_db >= 0).mean())


@dataclass(frozen=True)
class Merit:
    passed: bool
    yield_share: float
    band_share: float
    """The widest band about the design frequency in which the beams hold, up to AMPLE_BAND."""
    loss_db: float
    length_mm: float

    @classmethod
    def of(cls, spec: Spec, ideal: Complex, board: Board) -> Self:
        """For a spec with no band."""
        centre_ghz = spec.frequency_ghz
        f_ghz = centre_ghz * (1 + AMPLE_BAND / 2 * np.linspace(-1, 1, _BAND_POINTS))
        nominal = assess(spec, ideal, skrf.Network(f=f_ghz, f_unit="GHz", s=evaluate(board, f_ghz)))
        low, high = nominal.bandwidth_ghz or (centre_ghz, centre_ghz)
        return cls(
            passed=nominal.passed,
            yield_share=usual_yield(spec, ideal, board, _SAMPLES),
            band_share=round(2 * min(centre_ghz - low, high - centre_ghz) / centre_ghz, 6),
            loss_db=max(nominal.loss_db),
            length_mm=board.length_mm,
        )

    @property
    def ample(self) -> bool:
        """Whether there is little left to gain in yield or band."""
        return self.passed and self.yield_share >= _AMPLE_YIELD and self.band_share >= AMPLE_BAND

    @property
    def rank(self) -> tuple[bool, int]:
        """Higher is better. Whole points only, so that boards that are nearly alike tie."""
        points = (
            100 * self.yield_share
            + _PER_PERCENT_OF_BAND * 100 * self.band_share
            - _PER_DB_OF_LOSS * self.loss_db
            - _PER_DOUBLED_LENGTH * math.log2(self.length_mm)
        )
        return self.passed, round(points)
