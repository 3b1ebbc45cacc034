"""Fit the circuit model, with one fault or none, to the readings: Gauss-Newton with Gaussian priors.

The unknowns are the board's offsets, the fault's values, the scatter of a healthy board, and what the set-up
adds: a loss, a phase and a delay for each group of readings, and a little of each for every output.

A model is never exact, and its error does not average away as noise does. So however many points a trace has,
it counts as `INDEPENDENT` readings, each with an error of at least `MODEL_ERROR`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.circuit.evaluate import Variation, conditions_for, connect, part_responses
from bfnflow.circuit.jacobian import incident_waves
from bfnflow.measurement.diagnosis.faults import Fault
from bfnflow.measurement.diagnosis.material import NUDGES, SIZE, MaterialEstimate, physical
from bfnflow.measurement.diagnosis.readings import Readings
from bfnflow.measurement.diagnosis.scatter import Scatter, bench_shapes
from bfnflow.measurement.diagnosis.solved import Solved

WORST_MISFIT = 0.03
"""A fit that stays further than this from the readings (−30 dB rms) has not explained them."""
MODEL_ERROR = 0.01
INDEPENDENT = 3
ANY_LOSS_NP = 0.5
CONNECTOR_LOSS_NP = 0.015
"""The spread of the loss of two connectors, 0.13 dB."""

_OUTPUT_SIGMAS = (0.008, math.radians(1.5), 0.03)
"""How one output's connector may differ from the others: nepers, radians, and radians of phase slope."""
_WORST_STRAIN = 2.5
_FREE = 300.0
_NUDGE = 1e-5
_MOST_STEPS = 25
_SETTLED = 0.3


@dataclass(frozen=True)
class Fit:
    problem: "Problem"
    unknowns: Real
    residuals: Real
    """Weighted: the readings' real and imaginary parts, then the priors."""
    jacobian: Real
    misfit: float
    """The rms difference between model and readings, noise aside."""

    @property
    def fault(self) -> Fault:
        return self.problem.fault

    @property
    def values(self) -> Real:
        """The fault's."""
        return self.problem.split(self.unknowns)[1]

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    @cached_property
    def gradient(self) -> Real:
        """Of half the cost."""
        return self.jacobian.T @ self.residuals

    @cached_property
    def covariance(self) -> Real:
        curvature = self.jacobian.T @ self.jacobian
        scales = np.sqrt(np.outer(curvature.diagonal(), curvature.diagonal()))
        return np.linalg.inv(curvature / scales) / scales

    @property
    def scatter_scale(self) -> float:
        """How much the parts really scatter, against what was assumed: MacKay's (1992) evidence estimate."""
        problem = self.problem
        own = slice(len(self.unknowns) - problem.scatter.size, None)
        determined = (1 - self.covariance.diagonal()[own] / problem.scatter_scale**2).sum()
        return math.sqrt(((self.unknowns[own] ** 2).sum() + 1) / (determined + 1))

    @property
    def strain(self) -> float:
        """How far the scatter and the set-up had to leave their priors: about 1 when they are ordinary."""
        small = slice(SIZE + len(self.values), None)
        sigmas = 1 / self.problem.whitener.diagonal()[small]
        determined = (1 - self.covariance.diagonal()[small] / sigmas**2)[sigmas < _FREE].sum()
        return math.sqrt(
            (((self.unknowns[small] / sigmas) ** 2)[sigmas < _FREE].sum() + 1) / (determined + 1)
        )

    @property
    def explains_data(self) -> bool:
        """Enough small unknowns can mimic anything, so a close fit counts only if they stayed small."""
        return self.misfit <= WORST_MISFIT and self.strain <= _WORST_STRAIN

    @property
    def estimate(self) -> MaterialEstimate:
        """The offsets after the small step that `solve` left untaken."""
        settled = self.unknowns - self.covariance @ self.gradient
        return MaterialEstimate(settled[:SIZE], self.covariance[:SIZE, :SIZE])


@dataclass(frozen=True)
class Problem:
    readings: Readings
    fault: Fault
    prior: MaterialEstimate
    scatter: Scatter
    scatter_scale: float = 1.0
    model_error: float = MODEL_ERROR
    loss_sigma_np: float = ANY_LOSS_NP

    @cached_property
    def _independent(self) -> int:
        return min(INDEPENDENT, len(self.readings.f_ghz))

    @cached_property
    def error(self) -> float:
        """The rms error of one independent reading."""
        averaged = self.readings.noise**2 * self._independent / len(self.readings.f_ghz)
        return math.sqrt(self.model_error**2 + averaged)

    @cached_property
    def weights(self) -> Real:
        return (
            self.readings.present * math.sqrt(2 * self._independent / len(self.readings.f_ghz)) / self.error
        )

    @property
    def noise_cost(self) -> float:
        """What the noise alone adds to the cost."""
        return float((self.weights**2).sum() * self.readings.noise**2)

    @cached_property
    def _incidence(self) -> Real:
        return np.hstack([self.readings.groups, self.readings.passes])

    @cached_property
    def whitener(self) -> Real:
        groups, outputs = self.readings.groups.shape[1], self.readings.passes.shape[1]
        set_up = [
            np.repeat(pair, (groups, outputs))
            for pair in zip((self.loss_sigma_np, _FREE, _FREE), _OUTPUT_SIGMAS, strict=True)
        ]
        small = np.repeat([1.0, self.scatter_scale], (bench_shapes(self.readings), self.scatter.size))
        whitener = np.diag(1 / np.concatenate([np.ones(SIZE), self.fault.sigmas, *set_up, small]))
        whitener[:SIZE, :SIZE] = self.prior.whitener
        return whitener

    def split(self, unknowns: Real) -> list[Real]:
        """The offsets; the fault's values; the set-up's losses, phases and slopes; the scatter."""
        return np.split(unknowns, np.cumsum([SIZE, len(self.fault.sigmas), 3 * self._incidence.shape[1]]))

    def gains(self, unknowns: Real) -> Complex:
        """[frequency, reading]: the factor that the set-up puts on each reading."""
        loss, phase, slope = self.split(unknowns)[2].reshape(3, -1) @ self._incidence.T
        return np.exp(-loss - 1j * (phase + self.readings.offsets[:, None] * slope))

    def _read(self, offsets: Real, values: Real) -> tuple[Complex, Solved]:
        """The readings [case, frequency, reading] for offsets[case] and values[case]; and case 0, solved.

        One row of offsets may serve for all the cases.
        """
        fault, board, f_ghz = self.fault, self.fault.board, self.readings.f_ghz
        responses = part_responses(board, f_ghz, Variation(*offsets.T))
        conditions = [conditions_for(board, f_ghz, Variation(*row)) for row in offsets]
        changed = [
            fault.parts({name: each[index] for name, each in responses.items()}, conditions[index], row)
            for index, row in zip(np.broadcast_to(range(len(offsets)), len(values)), values, strict=True)
        ]
        responses |= {name: np.array([each[name] for each in changed]) for name in changed[0]}
        s, residual = connect(board, responses), self.readings.residual
        s = fault.labelled(residual.added_to(s) if residual else s)
        cases = zip(np.broadcast_to(s, (len(values), *s.shape[1:])), values, strict=True)
        first = {name: each[0] for name, each in responses.items()}
        waves = {name: each[..., fault.numbering()] for name, each in incident_waves(board, first).items()}
        read = np.array([fault.read(each, self.readings, row) for each, row in cases])
        return read, Solved(conditions[0], first, waves, s[0])

    def begin(self, offsets: Real) -> tuple[Real, float]:
        """The best unknowns among the fault's starts and offsets[start], and the error that `align` left."""
        starts = self.fault.starts()
        starts = np.broadcast_to(starts, (max(len(offsets), len(starts)), starts.shape[1]))
        set_ups, errors = zip(*map(self.align, self._read(offsets, starts)[0]), strict=True)
        best = int(np.argmin(errors))
        known = np.concatenate([offsets[min(best, len(offsets) - 1)], starts[best], set_ups[best]])
        return np.pad(known, (0, len(self.whitener) - len(known))), errors[best]

    def align(self, model: Complex) -> tuple[Real, float]:
        """The groups' losses, phases and slopes that suit model[frequency, reading], and the error left."""
        readings = self.readings
        overlap = (readings.values * model.conj()) @ readings.groups
        slopes, turns = self._slope_scan
        scan = turns @ overlap
        best = abs(scan).argmax(axis=0)
        peak = scan[best, np.arange(len(best))]
        measured, modelled = (
            (abs(each) ** 2 * readings.present).sum(axis=0) @ readings.groups
            for each in (readings.values, model)
        )
        floor = self.error**2 * readings.present.sum(axis=0) @ readings.groups + 1e-30
        loss = (np.log((modelled + floor) / (measured + floor)) / 2).clip(0, 3 * self.loss_sigma_np)
        set_up = np.zeros((3, self._incidence.shape[1]))
        set_up[:, : len(best)] = loss, -np.angle(peak), slopes[best]
        left = measured + modelled * np.exp(-2 * loss) - 2 * abs(peak) * np.exp(-loss)
        return set_up.ravel(), float(left.sum())

    def with_one_delay(self, unknowns: Real) -> Real:
        """With every group behind the phase and the slope of the strongest, as like connectors put it.

        A reflection that is weaker than its connector's gives `align` nothing to go by.
        """
        offsets, values, set_up, small = self.split(unknowns.copy())
        powers = (abs(self.readings.values) ** 2).sum(axis=0) @ self.readings.groups
        rows = set_up.reshape(3, -1)
        rows[:, : len(powers)] = rows[:, [powers.argmax()]]
        return np.concatenate([offsets, values, rows.ravel(), small])

    @cached_property
    def _slope_scan(self) -> tuple[Real, Complex]:
        """Every phase slope that the frequencies can tell apart, the gentlest first."""
        offsets = self.readings.offsets
        steps = np.arange(-16 * (len(offsets) - 1), 16 * (len(offsets) - 1) + 1)
        slopes = steps[np.argsort(abs(steps))] * np.pi / 16 / max(np.ptp(offsets), 0.02)
        return slopes, np.exp(1j * np.outer(slopes, offsets))

    def at(self, unknowns: Real) -> Fit:
        """The residuals and their Jacobian."""
        readings, (offsets, values, _, small) = self.readings, self.split(unknowns)
        nudges = np.concatenate([NUDGES, np.full(len(values), _NUDGE)])
        cases = unknowns[: len(nudges)] + np.vstack([0 * nudges, np.diag(nudges)])
        read, solved = self._read(cases[:, :SIZE], cases[:, SIZE:])
        gains, effects = self.gains(unknowns), self.scatter.effects(solved, readings)
        model = gains * (read[0] + effects @ small)
        by_loss = -model[..., None] * self._incidence
        columns = [
            gains[..., None] * np.moveaxis(read[1:] - read[0], 0, -1) / nudges,
            *(by_loss, 1j * by_loss, 1j * readings.offsets[:, None, None] * by_loss),
            gains[..., None] * effects,
        ]
        prior = unknowns.copy()
        prior[:SIZE] = offsets - self.prior.mean
        difference = model - readings.values
        power = (abs(difference[readings.present]) ** 2).mean() - readings.noise**2
        return Fit(
            self,
            unknowns,
            np.concatenate([self.weighted(difference[..., None])[:, 0], self.whitener @ prior]),
            np.vstack([self.weighted(np.concatenate(columns, axis=-1)), self.whitener]),
            math.sqrt(max(power, 0.0)),
        )

    def weighted(self, columns: Complex) -> Real:
        """Real rows, from [frequency, reading, column]."""
        rows = (columns * self.weights[..., None]).reshape(-1, columns.shape[-1])
        return np.vstack([rows.real, rows.imag])

    def solve(self, unknowns: Real, hopeless: float = math.inf) -> Fit:
        """The best fit near `unknowns`. It gives up when the cost cannot come below `hopeless`."""
        fit = self._descend(unknowns, hopeless)
        if fit.misfit < self.error or fit.cost > hopeless:
            return fit
        # A group's delay may have locked on to a wrong peak while the model was still far off.
        offsets, values, _, small = self.split(fit.unknowns)
        set_up, _ = self.align(self._read(offsets[None], values[None])[0][0])
        again = self._descend(np.concatenate([offsets, values, set_up, 0 * small]), fit.cost)
        return min(fit, again, key=lambda each: each.cost)

    def _descend(self, unknowns: Real, hopeless: float) -> Fit:
        """Gauss-Newton, shortening any step that does not help."""
        best, share = self.at(unknowns), 1.0
        for count in range(_MOST_STEPS):
            step = -best.covariance @ best.gradient
            drop = -best.gradient @ step
            settled = share * drop < _SETTLED + 2e-3 * max(best.cost - self.noise_cost, 0)
            if count and (settled or best.cost - drop > hopeless):
                break
            trial = best.unknowns + share * step
            trial[:SIZE] = physical(self.fault.board, trial[:SIZE])
            with np.errstate(all="ignore"):  # a wild step costs NaN or infinity, and is refused
                fit = self.at(trial)
                helps = fit.cost < best.cost
            best, share = (fit, min(1.0, 2 * share)) if helps else (best, share / 4)
        return best
