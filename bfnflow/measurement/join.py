"""Join sweeps into one matrix on one frequency grid. What nobody measured stays NaN."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bfnflow.arrays import Complex, Real
from bfnflow.measurement.sweeps import SAME_FREQUENCY, Sweep

_MOST_POINTS = 801
_MOST_VALUES = 3_000_000


@dataclass(frozen=True)
class Joined:
    """Every reading of every S-parameter. Rows and columns count from 0."""

    f_ghz: Real
    sweeps: tuple[Sweep, ...]
    values: Complex
    """[frequency, reading]."""
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    sources: NDArray[np.intp]
    """The index of the sweep that each reading comes from."""
    s: Complex
    """[frequency, port, port]: the mean of repeated readings. By reciprocity, S_ij stands in for S_ji."""
    worst: Real
    """[frequency, port, port]: the greatest magnitude among the readings of either direction."""

    def index_of(self, frequency_ghz: float) -> int:
        return int(np.argmin(abs(self.f_ghz - frequency_ghz)))


def join(
    sweeps: Sequence[Sweep], ports: int, span_ghz: tuple[float, float], marks_ghz: Sequence[float]
) -> Joined:
    """Put the sweeps on a grid within `span_ghz` that holds each of `marks_ghz`."""
    entries = [
        (source, sweep.ports[row] - 1, sweep.ports[column] - 1)
        for source, sweep in enumerate(sweeps)
        for row, column in np.argwhere(sweep.measured)
    ]
    sources, rows, columns = np.array(entries, dtype=np.intp).reshape(-1, 3).T
    most_points = min(_MOST_POINTS, _MOST_VALUES // max(len(entries), ports**2))
    f_ghz = _grid(sweeps, span_ghz, np.array(marks_ghz), most_points)
    values = np.hstack([np.empty((len(f_ghz), 0)), *(each.at(f_ghz)[:, each.measured] for each in sweeps)])

    shape = (len(f_ghz), ports, ports)
    places: Any = (slice(None), rows, columns)
    total, count, worst = np.zeros(shape, dtype=complex), np.zeros(shape), np.full(shape, np.nan)
    np.add.at(total, places, np.nan_to_num(values))
    np.add.at(count, places, np.isfinite(values))
    np.fmax.at(worst, places, abs(values))
    s = np.divide(total, count, out=np.full(shape, np.nan, dtype=complex), where=count > 0)
    s = np.where(count > 0, s, s.transpose(0, 2, 1))
    return Joined(
        f_ghz, tuple(sweeps), values, rows, columns, sources, s, np.fmax(worst, worst.transpose(0, 2, 1))
    )


def _grid(sweeps: Sequence[Sweep], span_ghz: tuple[float, float], marks_ghz: Real, most_points: int) -> Real:
    """The points of the sweep that is finest about the marks, extended by those of any that reach further."""
    low, high = 0.95 * marks_ghz.min(), 1.05 * marks_ghz.max()
    grid = np.empty(0)
    for sweep in sorted(sweeps, key=lambda each: -np.count_nonzero((each.f_ghz > low) & (each.f_ghz < high))):
        own = sweep.f_ghz[(sweep.f_ghz >= span_ghz[0]) & (sweep.f_ghz <= span_ghz[1])]
        if len(grid):
            own = own[(own < grid[0] * (1 - SAME_FREQUENCY)) | (own > grid[-1] * (1 + SAME_FREQUENCY))]
        grid = np.union1d(grid, own)
    grid = grid[np.unique(np.linspace(0, len(grid) - 1, min(len(grid), most_points)).round().astype(int))]
    apart = abs(grid[:, None] / marks_ghz - 1).min(axis=1) > SAME_FREQUENCY
    return np.union1d(grid[apart], marks_ghz)
