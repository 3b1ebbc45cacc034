"""The mask as a smooth cost with an analytic gradient, for many designs at once.

Every maximum in the mask becomes τ·log Σ exp(·/τ), which tends to it as the softness τ, in dB, falls.
Gradients of a real cost f by a complex z are written as ∂f/∂Re z + j·∂f/∂Im z.
"""

import math
from collections.abc import Sequence

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.spec.model import Spec
from bfnflow.synthesis.mask import samples
from bfnflow.synthesis.pattern import POWER_FLOOR, steering

LIMITS = ("ripple_db", "sidelobe_db", "min_gain_db", "nulls")

_DB = 10 / math.log(10)
# A sample or a limit that does not apply is this far, in dB, from binding.
_ABSENT = 1e3
# While one limit is pushed, a dB of excess on another costs this many.
_HOLD = 40.0
# The reward for a dB of gain, per dB of softness. It picks the strongest of otherwise equal designs.
_GAIN_REWARD = 0.1


def soft_max(values: Real, softness: float) -> tuple[Real, Real]:
    """The smooth maximum over the last axis, which is kept, and its derivative by each value."""
    top = values.max(axis=-1, keepdims=True)
    weights = values - top
    weights *= 1 / softness
    np.exp(np.maximum(weights, -30, out=weights), out=weights)
    total = weights.sum(axis=-1, keepdims=True)
    weights *= 1 / total
    return top + softness * np.log(total), weights


class _Zone:
    """Samples of each beam's pattern, with a level to subtract from each. Arrays are [M, design, F, T]."""

    def __init__(
        self,
        spec: Spec,
        band_ghz: Sequence[float],
        angles: list[Real],
        levels: list[Real],
        shared: bool,
        precision: type,
    ) -> None:
        """`shared` serves all beams from one matrix, which pays where their angles mostly coincide."""
        common = np.unique(np.concatenate([[0.0], *angles]))
        width = len(common) if shared else max(1, *map(len, angles))
        theta = np.zeros((len(angles), width))
        self.level: Real = np.full((len(angles), 1, 1, width), _ABSENT, precision)
        for beam, (angle, level) in enumerate(zip(angles, levels, strict=True)):
            where = np.searchsorted(common, angle) if shared else np.arange(len(angle))
            theta[beam, where], self.level[beam, 0, 0, where] = angle, level
        rows = [common] if shared else list(theta)
        fields = np.array([np.vstack([steering(spec, row, f) for f in band_ghz]) for row in rows])
        self._back = fields.conj().astype(np.result_type(precision, np.complex64))
        self._forth = np.ascontiguousarray(self._back.conj().swapaxes(1, 2))
        self.size = len(angles) * width * len(band_ghz)

    def gain_db(self, beams: Complex) -> tuple[Real, Complex]:
        """The gain of excitations [M, design, N], and its gradient by the field."""
        field = (beams @ self._forth).reshape(*beams.shape[:2], -1, self.level.shape[-1])
        power = field.real**2
        power += field.imag**2
        power += POWER_FLOOR
        field *= 2 * _DB / power
        return _DB * np.log(power), field

    def pull_back(self, by_field: Complex) -> Complex:
        """A gradient by the field as a gradient by the excitations."""
        return by_field.reshape(*by_field.shape[:2], -1) @ self._back


class MaskCost:
    """The worst excess over the mask, in dB: the margin with its sign turned.

    With `push`, one of LIMITS, it is the excess of that limit alone, while a penalty holds the others.
    Single `precision` is faster, and enough while the softness is large.
    """

    def __init__(
        self,
        spec: Spec,
        step_deg: float,
        band_ghz: Sequence[float],
        push: str | None = None,
        precision: type = np.float64,
    ) -> None:
        beams = spec.beams
        at = [samples(beam, step_deg) for beam in beams]
        tops, sides = [each.top_deg for each in at], [each.side_deg for each in at]
        shapes = [beam.shape_db(top) for beam, top in zip(beams, tops, strict=True)]
        sidelobes = [np.full(len(side), beam.sidelobe_db) for beam, side in zip(beams, sides, strict=True)]
        self._top = _Zone(spec, band_ghz, tops, shapes, False, precision)
        self._ceilings = {1: _Zone(spec, band_ghz, sides, sidelobes, True, precision)}
        if any(beam.nulls for beam in beams):
            nulls = [np.concatenate([[], *each.nulls_deg]) for each in at]
            depths = [
                np.repeat([null.level_db for null in beam.nulls], [len(angles) for angles in each.nulls_deg])
                if beam.nulls
                else np.empty(0)
                for beam, each in zip(beams, at, strict=True)
            ]
            self._ceilings[3] = _Zone(spec, band_ghz, nulls, depths, False, precision)
        self._padding = np.where(self._top.level == _ABSENT, self._top.level, 0)
        self._shape = (self._top.level - self._padding) if any(beam.shape for beam in beams) else None
        ripples = [beam.ripple_db if beam.width_deg else _ABSENT for beam in beams]
        floors = [-_ABSENT if beam.min_gain_db is None else beam.min_gain_db for beam in beams]
        self._ripple, self._floor = (np.reshape(each, (-1, 1, 1, 1)) for each in (ripples, floors))
        self._push = None if push is None else np.arange(len(LIMITS)) == LIMITS.index(push)
        self.size = self._top.size + sum(zone.size for zone in self._ceilings.values())
        """Samples per design, a measure of the work."""

    def __call__(self, excitations: Complex, softness: float) -> tuple[Real, Complex]:
        """The cost of excitations [design, N, M], and its gradient."""
        beams = np.ascontiguousarray(
            excitations.transpose(2, 0, 1), np.result_type(self._padding, np.complex64)
        )
        gain, top_slope = self._top.gain_db(beams)
        signed = (
            [gain, -gain] if self._shape is None else [gain, -gain, gain - self._shape, self._shape - gain]
        )
        extremes, by_extreme = soft_max(np.stack(signed) - self._padding, softness)
        peak, weakest = extremes[0], extremes[1]

        excess = np.full((*gain.shape[:3], len(LIMITS)), -_ABSENT)
        excess[..., 0:1] = extremes[-2] + extremes[-1] - self._ripple
        excess[..., 2:3] = self._floor + weakest
        slopes = {}
        for limit, zone in self._ceilings.items():
            level, slope = zone.gain_db(beams)
            highest, by_level = soft_max(level - zone.level, softness)
            excess[..., limit : limit + 1] = highest - peak
            slopes[limit] = slope, by_level
        cost, share = self._combine(excess, softness)
        share = share.astype(gain.dtype)

        reward = _GAIN_REWARD * softness / weakest[:, 0].size
        by_gain = share[..., 0:1] * (by_extreme[-2] - by_extreme[-1])
        by_gain -= (share[..., 1:2] + share[..., 3:4]) * by_extreme[0] + (
            share[..., 2:3] + reward
        ) * by_extreme[1]
        gradient = self._top.pull_back(top_slope * by_gain)
        for limit, (slope, by_level) in slopes.items():
            slope *= by_level * share[..., limit : limit + 1]
            gradient += self._ceilings[limit].pull_back(slope)
        return cost + reward * weakest.sum(axis=(0, 2, 3)), gradient.transpose(1, 2, 0)

    def _combine(self, excess: Real, softness: float) -> tuple[Real, Real]:
        """One cost per design from each limit's excess, and its derivative by each."""
        by_design = excess.swapaxes(0, 1)

        def worst(values: Real) -> tuple[Real, Real]:
            value, share = soft_max(values.reshape(len(values), -1), softness)
            return value[:, 0], share.reshape(values.shape).swapaxes(0, 1)

        if self._push is None:
            return worst(by_design)
        pushed, by_pushed = worst(np.where(self._push, by_design, -_ABSENT))
        held, by_held = worst(np.where(self._push, -_ABSENT, by_design))
        penalty = softness * np.logaddexp(0, np.maximum(held / softness, -50))
        return pushed + _HOLD * penalty, by_pushed - _HOLD * np.expm1(-penalty / softness)[
            :, None, None
        ] * by_held
