"""Trim a board until its circuit gives the wanted excitations, despite loss and junctions.

Unequal path loss is made up by pre-distorting the couplers' ratios. Each beam is free to take any
one complex factor.
"""

import math

import numpy as np
from scipy.optimize import lsq_linear

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.draft import Draft
from bfnflow.circuit.evaluate import connect
from bfnflow.circuit.slopes import board_slope, incident_waves
from bfnflow.layout.wiring import ring_name

_DAMPING = 0.02
"""Changes that move the excitations less than this per radian are not worth making."""
_LARGEST_STEP_RAD = 0.15
_ROUNDS = 8


def _split_slope(response: Complex, split: float) -> Complex:
    """dS/d(split) of a ring whose pins keep their phases."""
    block = np.where(np.eye(2), -math.tan(split), 1 / math.tan(split))
    return response * np.kron([[0, 1], [1, 0]], block)


def _linearise(draft: Draft, target: Complex) -> tuple[Real, Real]:
    """The relative error of the excitations, and its slopes as [error, variable]."""
    board, inputs = draft.board, draft.board.inputs
    responses = {name: each[0] for name, each in draft.responses(board.frequency_ghz).items()}
    waves = incident_waves(board, responses)
    parts = {
        ring_name(k): _split_slope(responses[ring_name(k)], split) for k, split in enumerate(draft.splits)
    }
    parts |= {name: -1j * responses[name] for name in draft.extras_mm}
    changes = [board_slope(waves[name], slope, inputs) for name, slope in parts.items()]
    values = np.array([connect(board, responses)[:, :inputs], *changes])[:, inputs:]

    unit = target / np.linalg.norm(target, axis=0)
    along = (unit.conj() * values).sum(axis=1, keepdims=True)
    relative = ((values - along * unit) / along[0]).reshape(len(values), -1)
    stacked = np.hstack([relative.real, relative.imag])
    return stacked[0], stacked[1:].T


def trim(draft: Draft, target: Complex) -> Draft:
    """The draft whose excitations at the design frequency come nearest to `target`, by Gauss-Newton."""
    rings, (least, most) = len(draft.splits), draft.split_limits
    best, best_error = draft, math.inf
    for _ in range(_ROUNDS if rings else 0):
        errors, slopes = _linearise(draft, target)
        error, previous = float(np.linalg.norm(errors)), best_error
        if error < best_error:
            best, best_error = draft, error
        if error < 2e-4 or error > 0.97 * previous:
            break
        count = slopes.shape[1]
        low, high = np.full(count, -np.pi), np.full(count, np.pi)
        low[:rings] = np.clip(least - np.array(draft.splits), -_LARGEST_STEP_RAD, -1e-9)
        high[:rings] = np.clip(most - np.array(draft.splits), 1e-9, _LARGEST_STEP_RAD)
        damped = np.vstack([slopes, _DAMPING * np.eye(count)])
        step = lsq_linear(damped, np.concatenate([-errors, np.zeros(count)]), (low, high), method="bvls").x
        draft = draft.stepped(step[:rings], step[rings:])
    return best
