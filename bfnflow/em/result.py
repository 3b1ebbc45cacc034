"""em.json: how the field solution was come by. Its S-parameters are in em.sNp."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bfnflow.em.checks import Soundness
from bfnflow.files import read_record, write_record

if TYPE_CHECKING:
    import skrf

FORMAT = 1
_COPY = 3e-4
"""No field solver comes this near to the circuit model."""
THICK_DOUBT = 0.03
"""In S. A thick board moves by up to this with the way that its feeds end (docs/figures.md)."""
PICTURE = "em/current.png"


@dataclass(frozen=True)
class Round:
    """How one drawing of the board fares in the field solver, at its worst in the band."""

    error_db: tuple[float, ...]
    """Each beam's error vector against the ideal."""
    departure_db: float
    """From the untuned circuit: a beam's error vector and half its change in reflection, as an rms."""
    return_loss_db: float
    isolation_db: float | None
    passed: bool
    """Whether it meets the spec, over the band if there is one."""
    margin_db: float | None = None
    """Where the field solver leads: the least margin to any limit but the loss, in dB of ripple."""


@dataclass(frozen=True)
class EmResult:
    source: str
    """The solver and its mesh, or the name of the user's file."""
    own_file: bool
    """Whether em.sNp is the user's own result."""
    soundness: Soundness | None
    """None if there is no solution."""
    rounds: tuple[Round, ...] = ()
    """The untuned board first. Empty if the board was not tuned."""
    chosen: int | None = None
    """The index of the round whose board was exported."""
    notes: tuple[str, ...] = ()
    """Sentences on what was solved and checked."""
    from_circuit: bool = False
    """Whether the user's file says that it came from our circuit model, so that it is no field solution."""
    covers_doubt: bool = False
    """Whether the field solver led, and the chosen board's margins cover an error of THICK_DOUBT in S."""
    unsolved: str | None = None
    """Why the planar solver could not take the board."""
    solvers_apart_db: float | None = None
    """With two solvers: the error vector between them, for the worst beam and frequency of the band."""


def same_network(first: "skrf.Network", second: "skrf.Network") -> bool:
    """Whether the first is the second, but for a file's rounding, at every frequency that it has."""
    nearest = abs(first.f[:, None] - second.f).argmin(axis=1)
    return bool(abs(first.s - second.s[nearest]).max() < _COPY)


def write_em(path: Path, result: EmResult) -> None:
    write_record(path, result, FORMAT)


def read_em(path: Path) -> EmResult:
    return read_record(path, EmResult, FORMAT)
