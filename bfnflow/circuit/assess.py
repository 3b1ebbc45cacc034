"""Judge a board's S-parameters, from any model, against the spec and the ideal excitations."""

from dataclasses import dataclass

import numpy as np
import skrf

from bfnflow.arrays import Complex, Real
from bfnflow.spec import Spec
from bfnflow.synthesis.mask import BeamVerdict, judge, lossless, margin_db

ERROR_LIMIT_DB = -25.0
"""A design with no mask passes when each beam's error vector is below this."""
_FLOOR = 1e-10


@dataclass(frozen=True)
class Assessment:
    """Figures per beam are at the design frequency. Return loss and isolation are positive."""

    error_db: tuple[float, ...]
    loss_db: tuple[float, ...]
    return_loss_db: float
    isolation_db: float | None
    """Between inputs; None if there is only one."""
    band_return_loss_db: float
    """The least over the band."""
    beams: tuple[BeamVerdict, ...]
    """Each beam at its worst frequency in the band."""
    worst_ghz: tuple[float, ...]
    bandwidth_ghz: tuple[float, float] | None
    """The span round the design frequency where the mask (or, with none, the error limit) holds."""
    bandwidth_open: bool
    """Whether that span reaches an end of the sweep, so that the true one may be wider."""
    reasons: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.reasons


def decibels(values: Complex | Real) -> Real:
    return 20 * np.log10(np.maximum(abs(values), _FLOOR))


def loss_db(excitations: Complex) -> Real:
    """Each beam's insertion loss, for excitations [..., element, beam]."""
    return -decibels(np.linalg.norm(excitations, axis=-2))


def error_vector_db(excitations: Complex, ideal: Complex) -> Real:
    """Each beam's error against the ideal after the best complex factor, for excitations [..., N, M]."""
    fitted = ideal * (ideal.conj() * excitations).sum(axis=-2, keepdims=True) / (abs(ideal) ** 2).sum(axis=0)
    wrong, right = (np.linalg.norm(each, axis=-2) for each in (excitations - fitted, fitted))
    return decibels(np.maximum(wrong, _FLOOR**2) / np.maximum(right, _FLOOR**2))


def beam_margins_db(spec: Spec, ideal: Complex, s: Complex, f_ghz: Real, step_deg: float = 0.1) -> Real:
    """The margin [..., F, beam] to the mask, or with none to the error limit, of S[..., F, port, port]."""
    excitations = s[..., spec.inputs :, : spec.inputs]
    if not spec.beams:
        return ERROR_LIMIT_DB - error_vector_db(excitations, ideal)
    scaled = lossless(excitations, ideal)
    return np.stack(
        [margin_db(spec, scaled[..., k, :, :], float(f), step_deg) for k, f in enumerate(f_ghz)], -2
    )


def _holding_span(f_ghz: Real, margins: Real, centre: int) -> tuple[float, float] | None:
    if margins[centre] < 0:
        return None
    edges = []
    for step in (-1, 1):
        last = centre
        while 0 <= last + step < len(f_ghz) and margins[last + step] >= 0:
            last += step
        edge = f_ghz[last]
        if 0 <= last + step < len(f_ghz):
            edge += (f_ghz[last + step] - edge) * margins[last] / (margins[last] - margins[last + step])
        edges.append(float(edge))
    return edges[0], edges[1]


def assess(spec: Spec, ideal: Complex, network: skrf.Network) -> Assessment:
    """Judge every point of the network that lies in the band. It must have the spec's frequencies."""
    f_ghz, s, inputs = network.f / 1e9, network.s, spec.inputs
    low, high = spec.band_ghz or (spec.frequency_ghz, spec.frequency_ghz)
    if missing := [f for f in (spec.frequency_ghz, low, high) if abs(f_ghz - f).min() > 1e-6]:
        raise ValueError(f"the network has no point at {missing[0]:g} GHz")
    centre = int(abs(f_ghz - spec.frequency_ghz).argmin())
    band = np.union1d(np.flatnonzero((f_ghz > low - 1e-6) & (f_ghz < high + 1e-6)), [centre])
    excitations, margins = s[:, inputs:, :inputs], beam_margins_db(spec, ideal, s, f_ghz)
    worst = band[margins[band].argmin(axis=0)]

    beams = tuple(
        judge(spec, lossless(excitations[point], ideal), float(f_ghz[point]))[beam]
        for beam, point in enumerate(worst[: len(spec.beams)])
    )
    reasons = [
        f"Beam {each.beam} at {f_ghz[worst[each.beam - 1]]:g} GHz: {miss}."
        for each in beams
        for miss in each.misses
    ]
    if not spec.beams:
        reasons += [
            f"Beam {beam + 1} at {f_ghz[point]:g} GHz: the error vector is "
            f"{ERROR_LIMIT_DB - margins[point, beam]:.1f} dB against a limit of {ERROR_LIMIT_DB:g} dB."
            for beam, point in enumerate(worst)
            if margins[point, beam] < 0
        ]
    at_inputs = -decibels(s[:, :inputs, :inputs])
    return_loss = np.diagonal(at_inputs, axis1=1, axis2=2)
    point, port = np.unravel_index(return_loss[band].argmin(), return_loss[band].shape)
    band_return_loss = float(return_loss[band[point], port])
    if spec.return_loss_db is not None and band_return_loss < spec.return_loss_db:
        reasons.append(
            f"Port {port + 1} at {f_ghz[band[point]]:g} GHz: return loss is {band_return_loss:.1f} dB "
            f"against a limit of {spec.return_loss_db:g} dB."
        )

    span = _holding_span(f_ghz, margins.min(axis=1), centre)
    return Assessment(
        error_db=tuple(error_vector_db(excitations[centre], ideal).tolist()),
        loss_db=tuple(loss_db(excitations[centre]).tolist()),
        return_loss_db=float(return_loss[centre].min()),
        isolation_db=float(at_inputs[centre][~np.eye(inputs, dtype=bool)].min()) if inputs > 1 else None,
        band_return_loss_db=band_return_loss,
        beams=beams,
        worst_ghz=tuple(f_ghz[worst].tolist()),
        bandwidth_ghz=span,
        bandwidth_open=span is not None and bool(span[0] <= f_ghz[0] or span[1] >= f_ghz[-1]),
        reasons=tuple(reasons),
    )
