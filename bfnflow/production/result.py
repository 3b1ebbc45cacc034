"""The yield of a design, and yield.json."""

from dataclasses import dataclass
from pathlib import Path

from bfnflow.files import read_record, write_record

FORMAT = 1

Spread = tuple[float, float, float]
"""The 5th, 50th and 95th percentiles."""


@dataclass(frozen=True)
class Influence:
    """What one tolerance does alone."""

    name: str
    tolerance: float
    unit: str
    margin_cost_db: float
    """The margin lost at the worse end of the tolerance."""


@dataclass(frozen=True)
class BeamSpread:
    """One beam over the simulated boards, at the design frequency."""

    margin_db: Spread
    """To the mask, at the worst frequency in the band."""
    error_db: Spread
    gain_db: tuple[Spread, ...]
    """At each of `Yield.theta_deg`, loss aside."""


@dataclass(frozen=True)
class Yield:
    """The share of simulated boards that meet the spec."""

    samples: int
    passes: int
    interval: tuple[float, float]
    """The 95 % confidence interval of the share (Clopper-Pearson)."""
    return_loss_db: Spread
    influences: tuple[Influence, ...]
    """The costliest first."""
    theta_deg: tuple[float, ...]
    beams: tuple[BeamSpread, ...]
    simulated: bool = True

    @property
    def share(self) -> float:
        return self.passes / self.samples


def write_yield(path: Path, result: Yield) -> None:
    write_record(path, result, FORMAT)


def read_yield(path: Path) -> Yield:
    return read_record(path, Yield, FORMAT)
