"""Which fault explains the readings best? All are screened to first order; the likeliest are fitted in full."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bfnflow.arrays import Real
from bfnflow.circuit.evaluate import Variation, conditions_for, connect, part_responses
from bfnflow.circuit.slopes import incident_waves
from bfnflow.layout.board import Board
from bfnflow.measurement.diagnosis.belief import DK, SIZE, Belief, physical
from bfnflow.measurement.diagnosis.faults import Fault, Healthy, OpenLoad, defects, swaps
from bfnflow.measurement.diagnosis.fit import Fit, Problem
from bfnflow.measurement.diagnosis.readings import Readings

ALARM = 50.0
"""The least drop in cost, a χ², for which a fault is named."""
LEAST_SHARE = 0.5
"""A fault must also remove this share of the misfit, or it is only soaking up the model's own error."""
_RIVAL = 8.0
_PER_VALUE = 4.0
"""What each unknown value costs a fault, so that the simpler of two equal explanations wins."""
_FITTED_PER_KIND = 3
_DK_STARTS = np.array([0, -0.5, 0.5, -1, 1, -1.5, 1.5])
"""In standard deviations of the prior."""


@dataclass(frozen=True)
class Search:
    board: Board
    readings: Readings
    prior: Belief

    @cached_property
    def healthy(self) -> Fit:
        problem = Problem(self.readings, Fault(self.board), self.prior)
        return problem.solve(self._start)

    @cached_property
    def _start(self) -> Real:
        offsets = [
            physical(self.board, self.prior.given(DK, self.prior.mean[DK] + step * self.prior.sigmas[DK]))
            for step in _DK_STARTS
        ]
        return Problem(self.readings, Fault(self.board), self.prior).begin(np.array(offsets))

    @property
    def _excess(self) -> float:
        return self.healthy.cost - self.healthy.problem.noise_cost

    def explained(self, fit: Fit) -> float:
        return float(np.clip((self.healthy.cost - fit.cost) / max(self._excess, 1e-9), 0, 1))

    def suspects(self) -> list[Fit]:
        """The best fault and those that fit about as well; none if no fault stands out."""
        if self._excess < ALARM:
            return []
        fits = sorted(map(self._fit, self._shortlist()), key=_score)
        if not fits:
            return []
        best = fits[0]
        scale = max(1.0, (best.misfit / best.problem.error) ** 2)
        if self.healthy.cost - _score(best) < ALARM * scale or self.explained(best) < LEAST_SHARE:
            return []
        return [fit for fit in fits if _score(fit) - _score(best) < _RIVAL * scale]

    def hidden_loads(self) -> int:
        """How many of the chip loads could be missing without these readings showing it."""
        shapes = (self._unexplained(OpenLoad(self.board, load)) for load in self.board.loads)
        return sum(bool(np.linalg.eigvalsh(each.T @ each)[-1] < 2 * ALARM) for each in shapes)

    def _fit(self, fault: Fault) -> Fit:
        problem = replace(self.healthy.problem, fault=fault)
        return problem.solve(problem.begin(self._start[None, :SIZE]))

    @cached_property
    def _model(self) -> Healthy:
        variation, f_ghz = Variation(*self.healthy.unknowns[:SIZE]), self.readings.f_ghz
        responses = part_responses(self.board, f_ghz, variation)
        waves = incident_waves(self.board, responses)
        return Healthy(
            conditions_for(self.board, f_ghz, variation), responses, waves, connect(self.board, responses)
        )

    def _unexplained(self, fault: Fault) -> Real:
        """The fault's first-order shapes, less what the healthy fit's own unknowns can mimic."""
        healthy = self.healthy
        effects = fault.effects(self._model, self.readings) * healthy.problem.gains(healthy.unknowns)
        shapes = np.pad(
            healthy.problem.weighted(np.moveaxis(effects, 0, -1)), ((0, len(healthy.unknowns)), (0, 0))
        )
        return shapes - healthy.jacobian @ (healthy.covariance @ (healthy.jacobian.T @ shapes))

    def _promise(self, fault: Fault) -> float:
        """The drop in cost to first order. The ridge keeps the fault's size near one."""
        shapes = self._unexplained(fault)
        overlap = shapes.T @ self.healthy.residuals
        return float(overlap @ np.linalg.solve(shapes.T @ shapes + np.eye(len(overlap)), overlap))

    def _shortlist(self) -> list[Fault]:
        promises = sorted(
            ((self._promise(fault), fault) for fault in defects(self.board)), key=lambda each: -each[0]
        )
        chosen: list[Fault] = []
        for promise, fault in promises:
            rank = sum(other.kind == fault.kind for other in chosen)
            if rank < _FITTED_PER_KIND and promise > max(ALARM / 2, (0.75 if rank else 0.4) * promises[0][0]):
                chosen.append(fault)
        return chosen + self._likely_swaps()

    def _likely_swaps(self) -> list[Fault]:
        """A swap is no small change, so each is aligned with the readings afresh."""
        s = connect(
            self.board, part_responses(self.board, self.readings.f_ghz, Variation(*self._start[:SIZE]))
        )

        def left(fault: Fault) -> float:
            return self.healthy.problem.align(self.readings.of(fault.labelled(s)))[1]

        ranked = sorted(((left(swap), swap) for swap in swaps(self.board)), key=lambda each: each[0])
        limit = min(left(Fault(self.board)), 2 * ranked[0][0]) if ranked else 0
        return [swap for error, swap in ranked[:_FITTED_PER_KIND] if error < limit]


def _score(fit: Fit) -> float:
    return fit.cost + _PER_VALUE * len(fit.values)
