"""Find the fault that explains the readings: screen all to first order, and fit the likeliest in full."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bfnflow.arrays import Real
from bfnflow.layout.board import Board
from bfnflow.measurement.diagnosis.defects import defects, resistor_faults
from bfnflow.measurement.diagnosis.faults import Fault, swaps
from bfnflow.measurement.diagnosis.fit import Fit, Problem
from bfnflow.measurement.diagnosis.material import DK, SIZE, MaterialEstimate, physical
from bfnflow.measurement.diagnosis.readings import Readings
from bfnflow.measurement.diagnosis.scatter import Scatter
from bfnflow.measurement.diagnosis.solved import Solved

_ALARM = 60.0
"""The least drop in cost, a χ², for which a fault is named on a board whose parts scatter as assumed."""
_LEAST_ALARM = 20.0
"""The same on the cleanest of boards, where a smaller fault stands out."""
_RIVAL = 0.2
"""Faults whose scores differ by less than this share of the alarm level cannot be told apart."""
_PER_VALUE = 2.0
"""What each unknown value adds to the score, so that the simpler of two equal explanations wins (Akaike)."""
_LEAST_SHARE = 0.6
"""A fault that leaves the readings unexplained must at least remove this share of the misfit."""
_FITTED_PER_KIND = 3
_SECOND_LOOK = 24
_DK_STARTS = np.array([0, -0.5, 0.5, -1, 1, -1.5, 1.5])
"""In standard deviations of the prior."""


@dataclass(frozen=True)
class Search:
    board: Board
    readings: Readings
    prior: MaterialEstimate

    @cached_property
    def healthy(self) -> Fit:
        problem = self._problem
        fit = problem.solve(self._start)
        if fit.cost - problem.noise_cost < _LEAST_ALARM:
            return fit
        return min(fit, problem.solve(problem.with_one_delay(self._start), fit.cost), key=_score)

    def explained(self, fit: Fit) -> float:
        return float(np.clip((self.healthy.cost - fit.cost) / max(self._excess, 1e-9), 0, 1))

    def suspects(self) -> list[Fit]:
        """The best fault and those that fit about as well; none if no fault stands out."""
        if self._excess < _LEAST_ALARM:
            return []
        fits = self._fitted(self._shortlist(), [])
        if not any(map(_is_clean, (self.healthy, *fits))):
            fits = self._fitted(self._second_look([fit.fault for fit in fits]), fits)
        fits = sorted((fit for fit in fits if fit.fault.is_gross(fit.values)), key=_score)
        if not fits:
            return []
        best = fits[0]
        alarm = max(_LEAST_ALARM, _ALARM * max(best.scatter_scale, best.misfit / best.problem.error) ** 2)
        convincing = best.explains_data or self.explained(best) >= _LEAST_SHARE
        if self.healthy.cost - best.cost < alarm or not convincing:
            return []
        return [fit for fit in fits if _score(fit) - _score(best) < _RIVAL * alarm]

    def hidden_loads(self) -> int:
        """How many of the chip loads could be missing without these readings showing it."""
        curvatures = (self._first_order(fault)[0] for fault in resistor_faults(self.board))
        return sum(bool(np.linalg.eigvalsh(each)[0] < _LEAST_ALARM) for each in curvatures)

    @cached_property
    def _problem(self) -> Problem:
        scatter = Scatter.of(self.board, Solved.healthy(self.board, self.readings.f_ghz, self.prior.mean))
        return Problem(self.readings, Fault(self.board), self.prior, scatter)

    @cached_property
    def _start(self) -> Real:
        shifts = self.prior.mean[DK] + _DK_STARTS * self.prior.sigmas[DK]
        offsets = [physical(self.board, self.prior.given(DK, shift)) for shift in shifts]
        return self._problem.begin(np.array(offsets))[0]

    @cached_property
    def _model(self) -> Solved:
        return Solved.healthy(self.board, self.readings.f_ghz, self._start[:SIZE])

    @property
    def _excess(self) -> float:
        return self.healthy.cost - self._problem.noise_cost

    def _begin(self, fault: Fault) -> tuple[Real, float]:
        return replace(self._problem, fault=fault).begin(self._start[None, :SIZE])

    def _fitted(self, faults: list[Fault], earlier: list[Fit]) -> list[Fit]:
        """The earlier fits and one for each fault. Little time goes on any that trail far behind the best."""
        fits = list(earlier)
        for fault in faults:
            hopeless = 3 * min((fit.cost for fit in fits), default=np.inf) + 5 * _ALARM
            fits.append(replace(self._problem, fault=fault).solve(self._begin(fault)[0], hopeless))
        return fits

    def _first_order(self, fault: Fault) -> tuple[Real, Real]:
        """The cost's curvature and slope in the fault's shapes, with the healthy fit's unknowns free."""
        healthy = self.healthy
        effects = fault.effects(self._model, self.readings) * self._problem.gains(healthy.unknowns)
        shapes = self._problem.weighted(np.moveaxis(effects, 0, -1))
        mimicked = healthy.jacobian[: len(shapes)].T @ shapes
        curvature = shapes.T @ shapes - mimicked.T @ healthy.covariance @ mimicked
        return curvature, shapes.T @ healthy.residuals[
            : len(shapes)
        ] - mimicked.T @ healthy.covariance @ healthy.gradient

    @cached_property
    def _promises(self) -> list[tuple[float, Fault]]:
        """Each fault's drop in cost to first order, the greatest first. The ridge keeps its size near one."""
        promises = []
        for fault in defects(self.board):
            curvature, slope = self._first_order(fault)
            promises.append((float(slope @ np.linalg.solve(curvature + np.eye(len(slope)), slope)), fault))
        return sorted(promises, key=lambda each: -each[0])

    def _shortlist(self) -> list[Fault]:
        chosen: list[Fault] = []
        for promise, fault in self._promises:
            rank = sum(other.kind == fault.kind for other in chosen)
            least = max(_LEAST_ALARM / 2, (0.75 if rank else 0.4) * self._promises[0][0])
            if rank < _FITTED_PER_KIND and promise > least:
                chosen.append(fault)
        return self._likely_swaps() + chosen

    def _second_look(self, tried: list[Fault]) -> list[Fault]:
        """A gross fault can mislead the first-order screen, so the next in line are tried exactly."""
        waiting = [fault for _, fault in self._promises if fault not in tried][:_SECOND_LOOK]
        return sorted(waiting, key=lambda fault: self._begin(fault)[1])[:_FITTED_PER_KIND]

    def _likely_swaps(self) -> list[Fault]:
        """A swap is no small change, so each is aligned with the readings afresh."""

        def left(fault: Fault) -> float:
            return self._problem.align(self.readings.of(fault.labelled(self._model.s)))[1]

        ranked = sorted(((left(swap), swap) for swap in swaps(self.board)), key=lambda each: each[0])
        limit = min(left(Fault(self.board)), 2 * ranked[0][0]) if ranked else 0
        return [swap for error, swap in ranked[:_FITTED_PER_KIND] if error < limit]


def _is_clean(fit: Fit) -> bool:
    """Whether a fit leaves so little to explain that no other fault need be tried."""
    return fit.explains_data and fit.strain <= 1 and fit.fault.is_gross(fit.values)


def _score(fit: Fit) -> float:
    return fit.cost + _PER_VALUE * len(fit.values)
