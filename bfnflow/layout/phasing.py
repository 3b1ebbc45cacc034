"""Choose the wires' lengths so that rings and wires together make the Givens cascade.

A ring is a rotation only up to a phase at each pin. The wires make up the difference, within two
freedoms: a whole number of wavelengths in each, and a length moved from both inputs of a ring to both
its outputs, or into a beam's own phase. The first is spent on giving all paths like delays, the second on
keeping meanders few.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.layout.wiring import Wire, Wiring
from bfnflow.synthesis.cascade import Cascade, Coupler

DELAY_WEIGHT = 2.0
"""How many millimetres of meander it is worth to remove a millimetre of unequal delay."""


@dataclass(frozen=True)
class Passage:
    """How a ring differs from its rotation and from a plain line over the same x, in mm of line."""

    inputs_mm: tuple[float, float]
    outputs_mm: tuple[float, float]
    delay_mm: float

    @classmethod
    def of(
        cls, coupler: Coupler, transfer: Complex, delay_mm: float, length_mm: float, beta: float
    ) -> "Passage":
        """From the ring's transmission block and group delay; `beta` is the feeds' phase per mm."""
        lag_mm = -np.angle(transfer / coupler.transfer()) / beta - length_mm
        return cls((0.0, lag_mm[1, 1] - lag_mm[1, 0]), (lag_mm[0, 0], lag_mm[1, 0]), delay_mm - length_mm)


def choose_extras_mm(
    wiring: Wiring,
    cascade: Cascade,
    passages: Sequence[Passage],
    least_mm: Mapping[str, float],
    wavelength_mm: float,
    delay_weight: float,
) -> dict[str, float]:
    """The extra length of each phased wire, chosen ring by ring in signal order."""
    extras: dict[str, float] = {}
    lags: dict[int | None, float] = {}
    delays: dict[int | None, float] = {}

    def lag_mm(wire: Wire) -> float:
        assert wire.source is not None
        lag = lags[wire.source] + passages[wire.source].outputs_mm[wiring.side(wire.source, wire)]
        if wire.sink is not None:
            return lag + passages[wire.sink].inputs_mm[wiring.side(wire.sink, wire)]
        return lag + cascade.output_phases_deg[wire.line - 1] / 360 * wavelength_mm

    for ring in (*range(len(passages)), None):
        wires = [wire for wire in wiring.into(ring) if wire.phased]
        lags[ring] = delays[ring] = 0.0
        if wires:
            least = np.array([least_mm[wire.name] for wire in wires])
            arrivals = np.array([lag_mm(wire) for wire in wires]) + least
            delayed = np.array([delays[wire.source] for wire in wires]) + least
            if ring in wiring.floating:
                for behind in wiring.floating[ring]:
                    lags[behind] += arrivals[0] - arrivals[1]
                    delays[behind] += delayed[0] - delayed[1]
                arrivals[1], delayed[1] = arrivals[0], delayed[0]
            added = _align(arrivals, delayed, wavelength_mm, delay_weight)
            extras |= {wire.name: float(extra) for wire, extra in zip(wires, least + added, strict=True)}
            lags[ring], delays[ring] = arrivals[0] + added[0], float(np.mean(delayed + added))
        if ring is not None:
            delays[ring] += passages[ring].delay_mm
    return extras


def _align(arrivals: np.ndarray, delays: np.ndarray, wavelength_mm: float, delay_weight: float) -> np.ndarray:
    """Lengths to add, the least of them zero, that bring the waves into phase with like delays."""
    options = []
    for direct in arrivals:
        shortest = (direct - arrivals) % wavelength_mm
        options.append(shortest)
        for latest in delays + shortest:
            waves = np.maximum(0, np.floor((latest - delays - shortest) / wavelength_mm + 1e-9))
            added = shortest + waves * wavelength_mm
            options.append(added - added.min())
    return min(options, key=lambda added: added.max() + delay_weight * np.ptp(delays + added))


def settle(wiring: Wiring, extras_mm: Mapping[str, float], least_mm: Mapping[str, float]) -> dict[str, float]:
    """The same phases with every length moved as far downstream as it goes, and none below its least."""
    settled: dict[str, float] = {}
    moved: dict[int | None, float] = {}
    for ring in (*range(len(wiring.upper_lines)), None):
        lengths = {w.name: extras_mm[w.name] + moved[w.source] for w in wiring.into(ring) if w.phased}
        if ring in wiring.floating:
            upper, lower = lengths
            shift = (lengths[upper] - least_mm[upper]) - (lengths[lower] - least_mm[lower])
            lengths[lower] += shift
            moved |= {behind: moved[behind] + shift for behind in wiring.floating[ring]}
        moved[ring] = min((length - least_mm[name] for name, length in lengths.items()), default=0.0)
        settled |= {name: length - moved[ring] for name, length in lengths.items()}
    return settled
