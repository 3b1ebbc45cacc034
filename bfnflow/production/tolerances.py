"""The spec's tolerances as variations of a board."""

from itertools import product

import numpy as np

from bfnflow.arrays import Real
from bfnflow.circuit.evaluate import Variation
from bfnflow.microstrip.line import Z0_OHM
from bfnflow.spec import Spec

NAMES = ("Dk", "thickness", "etch", "load")
UNITS = ("", "mm", "mm", "Ω")
SIGMAS = 3.0
_PRESET_HEIGHT_PERCENT = {"RO4350B-20mil": 7.5, "RO4350B-30mil": 20 / 3}


def limits(spec: Spec) -> Real:
    """The tolerances, in the order of NAMES."""
    production = spec.production
    percent = production.height_tolerance_percent
    if percent is None:
        percent = _PRESET_HEIGHT_PERCENT.get(spec.substrate.preset or "", 10.0)
    height_mm, load_ohm = (
        spec.substrate.height_mm * percent / 100,
        Z0_OHM * production.load_tolerance_percent / 100,
    )
    return np.array([production.dk_tolerance, height_mm, production.etch_tolerance_mm, load_ohm])


def variation_at(spec: Spec, sigmas: Real) -> Variation:
    """The boards that lie `sigmas[board, tolerance]` standard deviations from the nominal one."""
    dk, height_mm, etch_mm, load_ohm = (sigmas * limits(spec) / SIGMAS).T
    # However hard it is etched, a trace keeps some width.
    etch_mm = np.maximum(etch_mm, -0.8 * spec.fab.min_width_mm)
    return Variation(dk=dk, height_mm=height_mm, etch_mm=etch_mm, load_ohm=load_ohm)


def random_sigmas(count: int, seed: int) -> Real:
    return np.random.default_rng(seed).standard_normal((count, len(NAMES))).clip(-4.5, 4.5)


def corner_sigmas(radius: float) -> Real:
    """The nominal board, then four corners at this distance.

    A thicker laminate and a harder etch both raise every impedance, so they move as one.
    """
    corners = [(dk, ohms / np.sqrt(2), -ohms / np.sqrt(2), 0) for dk, ohms in product((-1, 1), repeat=2)]
    return np.vstack([np.zeros(len(NAMES)), radius / np.sqrt(2) * np.array(corners)])
