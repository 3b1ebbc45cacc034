"""What the field solver's benchmarks share."""

from pathlib import Path

from bfnflow.microstrip.line import Medium
from bfnflow.spec.substrate import Substrate

CACHE = Path(__file__).parent.parent / "results" / "em-cache"
"""Delete it to time the solves afresh."""


def medium_of(design_ghz, **substrate):
    return Medium.of(Substrate(**substrate), design_ghz)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))
