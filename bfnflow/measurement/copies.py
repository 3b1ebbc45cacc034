"""Notice one sweep that was saved twice under two names."""

from collections.abc import Sequence

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.measurement.sweeps import Sweep

_SAME = 3e-5
"""Looser than the rounding of any format, and tighter than any analyser repeats itself."""


def drop_copies(sweeps: Sequence[Sweep], ideal: Complex) -> tuple[list[Sweep], list[str]]:
    """The sweeps that count, and a note on each set of copies.

    Copies that name the same ports count once. Copies that name different ports do not count at all, as
    nothing tells which name is right, unless they are noise-free and the design is symmetric in that way.
    """
    kept, notes = [], []
    for group in _identical(sweeps):
        names = " and ".join(sweep.path.name for sweep in group)
        if len(group) == 1 or all(_symmetric(group[0], other, ideal) for other in group[1:]):
            kept += group
        elif len({each.ports if each.one_path else frozenset(each.ports) for each in group}) == 1:
            kept.append(group[0])
            notes.append(f"{names} hold the same data, which was counted once.")
        else:
            notes.append(
                f"{names} hold the same data but name different ports: one sweep was saved twice. "
                "None of them was used; measure those ports again."
            )
    order = {sweep.path: index for index, sweep in enumerate(sweeps)}
    return sorted(kept, key=lambda sweep: order[sweep.path]), notes


def _identical(sweeps: Sequence[Sweep]) -> list[list[Sweep]]:
    groups: list[list[Sweep]] = []
    marks = np.empty(len(sweeps), dtype=complex)  # one number per group, which rules most of them out
    for sweep in sweeps:
        mark = np.nan_to_num(sweep.s[len(sweep.s) // 2]).mean()
        near = np.flatnonzero(abs(marks[: len(groups)] - mark) <= _SAME)
        twin = next((index for index in near if _same(groups[index][0], sweep)), None)
        if twin is None:
            marks[len(groups)] = mark
            groups.append([sweep])
        else:
            groups[twin].append(sweep)
    return groups


def _same(first: Sweep, second: Sweep) -> bool:
    if first.s.shape != second.s.shape or not first.measured.any():
        return False
    tolerance = _SAME * np.nanmax(abs(first.s))
    return np.allclose(first.f_ghz, second.f_ghz) and np.allclose(first.s, second.s, 0, tolerance, True)


def _symmetric(first: Sweep, second: Sweep, ideal: Complex) -> bool:
    """Whether a simulation of this design may give the same data on both sets of ports."""
    if not first.noise_free or first.ports == second.ports:
        return False
    elements, inputs = ideal.shape
    s = np.block([[np.zeros((inputs, inputs)), ideal.T], [ideal, np.zeros((elements, elements))]])
    one, other = (s[np.ix_(*[np.array(sweep.ports) - 1] * 2)] for sweep in (first, second))
    same_beam = min(first.ports) == min(second.ports)  # another beam has a free phase
    return np.allclose(one, other, atol=0.01) if same_beam else np.allclose(abs(one), abs(other), atol=0.01)
