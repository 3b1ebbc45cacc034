"""From the user's paths to sweeps at the board's own reference planes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.errors import InputError
from bfnflow.measurement.calibration import Calibration
from bfnflow.measurement.connectors import remove_connector, remove_delay, split_thru
from bfnflow.measurement.copies import drop_copies
from bfnflow.measurement.gather import find_files, listing, load_board_sweeps
from bfnflow.measurement.sweeps import Sweep, load_sweep
from bfnflow.spec import Spec
from bfnflow.spec.measurement import Measurement

_SPAN = 0.5
"""Frequencies further than this share from the design frequency, and outside the band, are not looked at."""


@dataclass(frozen=True)
class Prepared:
    sweeps: tuple[Sweep, ...]
    coupon: tuple[Sweep, ...]
    notes: tuple[str, ...]
    simulated: bool


def marks_ghz(spec: Spec) -> list[float]:
    """The design frequency and the band's edges."""
    return sorted({spec.frequency_ghz, *(spec.band_ghz or ())})


def span_ghz(spec: Spec) -> tuple[float, float]:
    marks = marks_ghz(spec)
    return min(marks[0], (1 - _SPAN) * spec.frequency_ghz), max(marks[-1], (1 + _SPAN) * spec.frequency_ghz)


def prepare(spec: Spec, ideal: Complex, paths: Iterable[str | Path], options: Measurement) -> Prepared:
    """Read, place, calibrate and de-embed."""
    if len(options.port_delay_ps) not in (0, 1, spec.ports):
        raise InputError(f"port delay: give one value, or one for each of the {spec.ports} ports")
    found = find_files(paths, options)
    loaded, notes = load_board_sweeps(found.board, options.map, spec.ports, span_ghz(spec))
    coupon = [load_sweep(path).within(*span_ghz(spec)) for path in found.coupon]
    simulated = any(sweep.simulated for sweep in loaded + coupon)
    notes += [*found.notes, *_reach_notes(spec, loaded + coupon)]
    sweeps, copies = drop_copies([_with_true_zeros(sweep, ideal) for sweep in loaded], ideal)
    notes += copies
    thru = load_sweep(options.thru_2x) if options.thru_2x else None
    if options.calibration:
        calibration = Calibration(found.standards)
        sweeps, coupon = calibration.correct(sweeps), calibration.correct(coupon)
        thru = calibration.correct([thru])[0] if thru else None
        notes.append(
            f"The sweeps were calibrated with the standards in {options.calibration}, taken as ideal."
        )
    if thru:
        connector, how = split_thru(thru)
        sweeps = [remove_connector(sweep, connector) for sweep in sweeps]
        notes.append(how)
    if options.port_delay_ps:
        delays_ps = np.broadcast_to(options.port_delay_ps, spec.ports).tolist()
        sweeps = [remove_delay(sweep, delays_ps) for sweep in sweeps]
        notes.append(
            f"A port delay of {', '.join(f'{each:g}' for each in options.port_delay_ps)} ps was removed."
        )
    return Prepared(tuple(sweeps), tuple(coupon), tuple(notes), simulated)


def _reach_notes(spec: Spec, sweeps: list[Sweep]) -> list[str]:
    if not sweeps:
        raise InputError("the map skips every file, so there is nothing to check")
    marks = np.array(marks_ghz(spec))
    if not any(sweep.covers(spec.frequency_ghz) for sweep in sweeps):
        side = "ends at" if sweeps[0].f_ghz[-1] < spec.frequency_ghz else "starts at"
        edge_ghz = sweeps[0].f_ghz[-1 if side == "ends at" else 0]
        raise InputError(
            f"{sweeps[0].path}: {side} {edge_ghz:.6g} GHz, and no file reaches the design frequency of "
            f"{spec.frequency_ghz:g} GHz; check the sweep, and the unit in the option line"
        )
    short = [
        each.path.name
        for each in sweeps
        if each.measured.any() and np.isnan(each.at(marks)).all(axis=(1, 2)).any()
    ]
    empty = [sweep.path.name for sweep in sweeps if not sweep.measured.any()]
    wanted = ", ".join(f"{mark:g}" for mark in marks)
    notes = [
        f"These have no data at or around {wanted} GHz, and are not extrapolated: {listing(short)}."
    ] * bool(short)
    return notes + [f"These hold only zeros, which count as not measured: {listing(empty)}."] * bool(empty)


def _with_true_zeros(sweep: Sweep, ideal: Complex) -> Sweep:
    """In a simulation, a path that the design leaves unconnected really is zero."""
    elements, inputs = ideal.shape
    unconnected = np.zeros((inputs + elements,) * 2, dtype=bool)
    unconnected[inputs:, :inputs] = abs(ideal) < 1e-9
    ports = np.array(sweep.ports) - 1
    zeros = unconnected[np.ix_(ports, ports)] & ~sweep.measured
    return replace(sweep, s=np.where(zeros, 0, sweep.s)) if sweep.noise_free and zeros.any() else sweep
