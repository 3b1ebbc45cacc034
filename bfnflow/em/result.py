"""em.json: how the field solution was come by. Its S-parameters are in em.sNp."""

from dataclasses import dataclass
from pathlib import Path

from bfnflow.em.checks import Soundness
from bfnflow.files import read_record, write_record

FORMAT = 1
PICTURE = "em/current.png"


@dataclass(frozen=True)
class Round:
    """How one drawing of the board fares in the field solver, at the design frequency."""

    error_db: tuple[float, ...]
    """Each beam's error vector against the ideal."""
    departure_db: float
    """How far the worst beam, or half the worst change in reflection, is from the untuned board's circuit."""
    return_loss_db: float
    isolation_db: float | None
    passed: bool
    """Whether it meets the spec, over the band if there is one."""


@dataclass(frozen=True)
class EmResult:
    source: str
    """The solver and its mesh, or the name of the user's file."""
    own_file: bool
    """Whether em.sNp is the user's own result."""
    soundness: Soundness
    rounds: tuple[Round, ...] = ()
    """The untuned board first. Empty if the board was not tuned."""
    chosen: int | None = None
    """The index of the round whose board was exported."""
    notes: tuple[str, ...] = ()
    """Sentences on what was solved and checked."""


def write_em(path: Path, result: EmResult) -> None:
    write_record(path, result, FORMAT)


def read_em(path: Path) -> EmResult:
    return read_record(path, EmResult, FORMAT)
