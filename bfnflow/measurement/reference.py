"""Refer a file's data to 50 Ω, unless its stated reference impedance cannot be believed."""

from dataclasses import replace

import numpy as np
import skrf

from bfnflow.arrays import Complex
from bfnflow.errors import InputError
from bfnflow.measurement.formats.export import Export

_PLAUSIBLE_OHM = (10.0, 300.0)
"""Analysers write `R 1` over raw data, to say that it has no reference yet."""


def at_50_ohm(export: Export, true_ohm: float | None, *, complete: bool) -> Export:
    """`true_ohm` is the user's word on the reference. Only a `complete` matrix can be converted.

    Y-, Z-, H- and G-parameters keep the reference that their file states, whatever `true_ohm` is.
    """
    stated = export.reference_ohm
    if stated is not None and np.allclose(stated, 50):
        return export
    if true_ohm is not None and export.parameter == "s":
        if stated is not None and not np.allclose(stated, true_ohm):
            export = export.noting(f"the reference was taken as {true_ohm:g} Ω, not {_ohms(stated)}.")
        stated = np.full(export.s.shape[:2], true_ohm, dtype=complex)
    elif stated is None:
        return export.noting("no reference impedance is stated, so 50 Ω was assumed.")
    elif export.parameter == "s" and not _is_plausible(stated):
        return replace(export, reference_doubted=True).noting(
            f"the stated reference impedance is {_ohms(stated)}. Is that true? Analysers write such a value "
            "over uncalibrated data, so the numbers were taken as written, at 50 Ω. If the sweeps are raw, "
            f"give --calibration. To settle it, give --reference-ohm 50, or {stated[0, 0].real:g} to convert."
        )
    return export if np.allclose(stated, 50) else _converted(export, stated, complete)


def _is_plausible(reference_ohm: Complex) -> bool:
    """A solver's port impedances change with frequency, and are believed whatever they are."""
    low, high = _PLAUSIBLE_OHM
    is_solved = (reference_ohm != reference_ohm[0]).any()
    return bool(is_solved or ((reference_ohm.real >= low) & (reference_ohm.real <= high)).all())


def _converted(export: Export, reference_ohm: Complex, complete: bool) -> Export:
    if not complete:
        raise InputError(
            f"{export.path}: is referred to {_ohms(reference_ohm)}, not 50 Ω, and lacks the entries needed "
            "to convert it; if it was measured at 50 Ω, give --reference-ohm 50"
        )
    try:
        with np.errstate(all="ignore"):
            s = skrf.network.renormalize_s(export.s, reference_ohm, 50, export.waves, export.waves)
    except np.linalg.LinAlgError:
        s = np.array(np.nan)
    if not np.isfinite(s).all():
        raise InputError(f"{export.path}: cannot be converted from {_ohms(reference_ohm)} to 50 Ω")
    return replace(export, s=s).noting(f"converted from a reference of {_ohms(reference_ohm)} to 50 Ω.")


def _ohms(reference_ohm: Complex) -> str:
    low, high = (f"{value:.4g}" for value in (reference_ohm.real.min(), reference_ohm.real.max()))
    return f"{low} Ω" if low == high else f"{low}–{high} Ω"
