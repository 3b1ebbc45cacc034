"""Raise the margin to the mask on the circuit model itself, over the band and over varied laminates."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.draft import Draft
from bfnflow.circuit.evaluate import NOMINAL, Variation, conditions_for
from bfnflow.circuit.figures import decibels, error_vector_db
from bfnflow.circuit.limits import ERROR_LIMIT_DB, Leak, board_masks, limits_of
from bfnflow.circuit.loading import loaded
from bfnflow.circuit.maximin import Table, maximin
from bfnflow.microstrip.elements import Conditions
from bfnflow.spec import Spec
from bfnflow.synthesis.mask import (
    band_points_ghz,
    lossless,
    pencil_slacks_db,
    slack_weights,
    slacks_db,
    tops_of,
)
from bfnflow.synthesis.peaks import clearance_db, overshoot_db

MOST_REFINED_PARTS = 100
MATCH_DB = 22.0
"""Match and isolation at the design frequency are kept this good, unless they were worse to begin with."""
_DB_PER_AMPLITUDE = 8.686
_STEP_DEG = 0.25
_POOL = 12
"""Neighbouring angles share one constraint, the worst of them."""
_RATIO_WEIGHT = 10.0
"""This many dB of return loss or error vector count as one dB of ripple."""
_SIDELOBE_WEIGHT = 4.0
"""This many dB of a low sidelobe, or of any margin of a pencil beam, count as one dB of ripple."""
_SQUINT_SPARE_DB = 0.08
_PEAK_WEIGHT = 10.0
_NUDGE = 1e-3


@dataclass(frozen=True)
class Demands:
    """The limits that a board must meet, as slacks in dB of ripple."""

    spec: Spec
    ideal: Complex
    band_points: int = 5
    variation: Variation = NOMINAL
    most_error_db: float | None = None
    """If given, the error vector against the ideal must stay below this at the design frequency."""
    squint: bool = False
    """Whether the centre's excitations must meet the mask at the band's edges too, as ideal ones must."""
    on_top: bool = False
    """Whether each beam's peak must stay on its top at the design frequency."""
    match_db: float = MATCH_DB
    nominal_db: float | None = None
    """If given, the nominal board must keep this margin to the mask at the design frequency."""
    promised: Spec | None = None
    """If given, the centre's excitations must meet its limits over the band, with nothing to spare."""
    edges_ghz: tuple[float, ...] = ()
    """Further frequencies, at which the nominal board's beams count but the varied boards' do not."""
    by_amplitude: bool = False
    """Whether the slack of an error vector or a leak is the error in S that it leaves room for."""

    @cached_property
    def f_ghz(self) -> tuple[float, ...]:
        return (*band_points_ghz(self.spec, self.band_points), *self.edges_ghz)

    @property
    def driven(self) -> int:
        """How many of the ports the limits need driven: the inputs, or all."""
        spec = self.spec
        return spec.ports if spec.output_return_loss_db or spec.array.coupling else spec.inputs

    def conditions(self, draft: Draft) -> Conditions:
        return conditions_for(draft.board, self.f_ghz, self.variation)

    @cached_property
    def _masks(self) -> Spec:
        return board_masks(self.spec, self.ideal)

    def _pattern(self, excitations: Complex, f_ghz: float, masks: Spec | None = None) -> Real:
        if not self.spec.beams:
            error_db = error_vector_db(excitations, self.ideal)
            if self.by_amplitude:
                return _room(error_db, ERROR_LIMIT_DB)
            return (ERROR_LIMIT_DB - error_db) / _RATIO_WEIGHT
        judged = masks or self._masks, lossless(excitations, self.ideal), f_ghz, _STEP_DEG
        # Sidelobes are weighed by their power against the peak, which gave better yields than by their field.
        tops = slacks_db(*judged) / np.minimum(_SIDELOBE_WEIGHT, slack_weights(self.spec, _STEP_DEG) ** 2)
        return np.concatenate([_pooled(tops), pencil_slacks_db(*judged) / _SIDELOBE_WEIGHT], axis=-1)

    def slacks(self, s: Complex) -> Real:
        """[B, K] for S[B, ..., F, port, driven port]. Loss is left out, as no small step can win it back."""
        inputs, band_ghz = self.spec.inputs, self.f_ghz[: len(self.f_ghz) - len(self.edges_ghz)]
        s = loaded(self.spec, s, self.f_ghz)
        edges, s = _nominal(s)[:, len(band_ghz) :], s[..., : len(band_ghz), :, :]
        parts = [self._pattern(s[..., k, inputs:, :inputs], f) for k, f in enumerate(band_ghz)]
        parts += [self._pattern(edges[:, k, inputs:, :inputs], f) for k, f in enumerate(self.edges_ghz)]
        below = _room if self.by_amplitude else _below
        for limit in limits_of(self.spec, self.ideal):
            if isinstance(limit, Leak) and limit.stated:
                parts.append(below(-limit.values_db(s, np.array(band_ghz)), -limit.bound_db))
        return np.hstack([part.reshape(len(s), -1) for part in parts])

    def guards(self, s: Complex) -> Real:
        """[B, K] slacks that must not be given up for margin."""
        inputs = self.spec.inputs
        centre = _nominal(s)[:, self.f_ghz.index(self.spec.frequency_ghz), :, :inputs]
        parts = [_below(decibels(centre[:, *np.triu_indices(inputs)]), -self.match_db)]
        if self.most_error_db is not None:
            parts.append(_below(error_vector_db(centre[:, inputs:], self.ideal), self.most_error_db))
        if self.squint:
            parts += [
                self._pattern(centre[:, inputs:], f) - _SQUINT_SPARE_DB for f in self.spec.band_ghz or ()
            ]
        if self.promised is not None:
            parts += [
                _SIDELOBE_WEIGHT * self._pattern(centre[:, inputs:], f, self.promised) - _SQUINT_SPARE_DB
                for f in band_points_ghz(self.spec, 2)
            ]
        if self.nominal_db is not None:
            judged = self._masks, lossless(centre[:, inputs:], self.ideal), self.spec.frequency_ghz, _STEP_DEG
            parts += [
                _pooled(slacks_db(*judged)) - self.nominal_db,
                pencil_slacks_db(*judged) - self.nominal_db,
            ]
        if self.on_top:
            overshoot = overshoot_db(self.spec, centre[:, inputs:], _STEP_DEG)
            clearances = [clearance_db(beam) for beam in tops_of(self.spec).values()]
            parts.append(-_PEAK_WEIGHT * (overshoot + clearances))
        return np.hstack(parts)

    def margin(self, draft: Draft) -> float:
        s = draft.scattering(draft.responses(self.conditions(draft)))[..., : self.driven]
        return float(self.slacks(s[None]).min())


def _nominal(s: Complex) -> Complex:
    """[B, F, port, driven port] of the first variation, which is the nominal one."""
    return s.reshape(len(s), -1, *s.shape[-3:])[:, 0]


def _pooled(slacks: Real) -> Real:
    return np.minimum.reduceat(slacks, np.arange(0, slacks.shape[-1], _POOL), axis=-1)


def _below(level_db: Real, limit_db: float) -> Real:
    """The slack to a limit, made linear in power so that it stays smooth through a null."""
    return 4.34 * (1 - 10 ** ((level_db - limit_db) / 10)) / _RATIO_WEIGHT


def _room(level_db: Real, limit_db: float) -> Real:
    """The amplitude that may be added to a level, as the ripple that so much error in S would make."""
    return _DB_PER_AMPLITUDE * (10 ** (limit_db / 20) - 10 ** (level_db / 20))


@dataclass
class _Search:
    """The slacks and the guards, over the scaled free coordinates."""

    start: Draft
    demands: Demands
    for_band: bool
    scales: Real
    free: np.ndarray
    allowance: Real | None = None
    _last: tuple[bytes, Draft, dict[str, Complex], Complex] | None = field(default=None, repr=False)

    def draft_at(self, point: Real) -> Draft:
        step = np.zeros(len(self.free))
        step[self.free] = point * self.scales
        return self.start.moved(step)

    def _solve(self, point: Real) -> tuple[Draft, dict[str, Complex], Complex]:
        if self._last is None or self._last[0] != point.tobytes():
            draft = self.draft_at(point)
            responses = draft.responses(self.demands.conditions(draft))
            s = draft.scattering(responses)[None, ..., : self.demands.driven]
            self._last = point.tobytes(), draft, responses, s
        return self._last[1:]

    def values(self, point: Real) -> Table:
        _, _, s = self._solve(point)
        slacks, guards = self.demands.slacks(s)[0], self.demands.guards(s)[0]
        if self.allowance is None:
            self.allowance = np.minimum(guards, 0)
        return slacks, guards - self.allowance

    def jacobians(self, point: Real) -> Table:
        draft, responses, s = self._solve(point)
        conditions = self.demands.conditions(draft)
        derivatives = draft.part_derivatives(conditions, self.for_band)
        jacobian = draft.jacobian(conditions, responses, derivatives, self.demands.driven)[self.free]
        nudged = np.concatenate([s, s + _NUDGE * (jacobian.T * self.scales).T])
        slacks, guards = self.demands.slacks(nudged), self.demands.guards(nudged)
        return (slacks[1:] - slacks[0]).T / _NUDGE, (guards[1:] - guards[0]).T / _NUDGE


def _affordable_steps(parts: int) -> int:
    """A budget of about half a minute for one refinement. Work is counted, not time, so runs repeat."""
    return 900 // max(1, parts)


def refine(
    start: Draft, demands: Demands, *, enough: float = np.inf, for_band: bool = False, steps: int = 30
) -> Draft:
    """The draft of greatest margin found within the budget; it stops early at a margin of `enough`."""
    if not start.trimmable or demands.margin(start) >= enough:
        return start
    low, high = start.room(for_band)
    free = low < high
    scales = start.typical_steps
    search = _Search(start, demands, for_band, scales[free], free)
    steps = min(steps, _affordable_steps(len(start.trimmable)))
    bounds = (low / scales)[free], (high / scales)[free]
    return search.draft_at(maximin(search.values, search.jacobians, *bounds, steps, enough))
