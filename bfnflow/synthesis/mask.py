"""Judge excitations against the beams' masks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bfnflow.arrays import Complex, Real
from bfnflow.spec.beams import Beam
from bfnflow.spec.model import Spec
from bfnflow.synthesis.pattern import POWER_FLOOR, steering

GRID_DEG = 0.1
_EDGE_DEG = 1e-9


@dataclass(frozen=True)
class BeamVerdict:
    """One beam, counted from 1, against its mask. A margin of 0 dB or more is a pass."""

    beam: int
    ripple_db: float
    sidelobe_db: float
    """−200 when the top and the transitions leave no room for sidelobes."""
    min_gain_db: float
    margin_db: float
    passed: bool
    misses: tuple[str, ...]
    nulls_db: tuple[float, ...] = ()


@dataclass(frozen=True)
class Samples:
    """The angles at which one beam is judged: a grid, and the edges of each zone."""

    top_deg: Real
    side_deg: Real
    nulls_deg: tuple[Real, ...]


@dataclass(frozen=True)
class Limit:
    """A line of the mask to plot, in the units of `gain_db`."""

    kind: str
    """top, ripple, min_gain, sidelobe or null."""
    upper: bool
    theta_deg: Real
    level_db: Real


def grid_deg(step_deg: float = GRID_DEG) -> Real:
    """Angles from −90° to 90°."""
    return np.linspace(-90, 90, round(180 / step_deg) + 1)


def _span(grid: Real, low: float, high: float) -> Real:
    inside = grid[(grid > low + _EDGE_DEG) & (grid < high - _EDGE_DEG)]
    return np.unique([low, *inside, high]) if low <= high else inside


def _side_spans(beam: Beam) -> list[tuple[float, float]]:
    """With no transition, the top's edge is the top's, and the sidelobes start one grid step out."""
    gap = 0.0 if beam.transition_deg > _EDGE_DEG else GRID_DEG
    spans = [(-90.0, beam.free_deg[0] - gap), (beam.free_deg[1] + gap, 90.0)]
    return [(low, high) for low, high in spans if low < high]


def samples(beam: Beam, step_deg: float = GRID_DEG) -> Samples:
    """Where a beam is judged on a grid of this step."""
    grid = grid_deg(step_deg)
    sides = [_span(grid, low, high) for low, high in _side_spans(beam)]
    nulls = tuple(_span(grid, *null.span_deg) for null in beam.nulls)
    return Samples(_span(grid, *beam.span_deg), np.concatenate([[], *sides]), nulls)


def band_points_ghz(spec: Spec, count: int = 9) -> tuple[float, ...]:
    """The frequencies at which the ideal excitations must meet the mask."""
    if spec.band_ghz is None:
        return (spec.frequency_ghz,)
    return tuple(sorted({spec.frequency_ghz, *np.linspace(*spec.band_ghz, count).round(9).tolist()}))


@dataclass(frozen=True)
class _Levels:
    """One beam's gain as [..., sample]: absolute on the top, and relative to the peak elsewhere."""

    top: Real
    deviation: Real
    side: Real
    nulls: tuple[Real, ...]


@lru_cache(maxsize=8)
def _shared_samples(beams: tuple[Beam, ...], step_deg: float) -> tuple[Real, list[list[np.ndarray]]]:
    """All the beams' angles, and for each beam the indices of its top, its sidelobes and each null."""
    zones = [
        [each.top_deg, each.side_deg, *each.nulls_deg] for each in (samples(beam, step_deg) for beam in beams)
    ]
    theta = np.unique(np.concatenate([[], *(zone for beam in zones for zone in beam)]))
    return theta, [[np.searchsorted(theta, zone) for zone in beam] for beam in zones]


def _levels(
    spec: Spec, excitations: Complex, frequency_ghz: float, step_deg: float
) -> Iterator[tuple[Beam, _Levels]]:
    theta, zones = _shared_samples(spec.beams, step_deg)
    fields = steering(spec, theta, frequency_ghz).T
    for index, beam in enumerate(spec.beams):
        field = excitations[..., index] @ fields
        gain = 10 * np.log10(field.real**2 + field.imag**2 + POWER_FLOOR)
        top, side, *nulls = (gain[..., zone] for zone in zones[index])
        peak = top.max(axis=-1, keepdims=True)
        deviation = top - beam.shape_db(theta[zones[index][0]])
        yield beam, _Levels(top, deviation, side - peak, tuple(null - peak for null in nulls))


def _slacks(beam: Beam, levels: _Levels) -> Real:
    deviation = levels.deviation
    parts = [
        beam.ripple_db - (deviation.max(axis=-1, keepdims=True) - deviation),
        beam.ripple_db - (deviation - deviation.min(axis=-1, keepdims=True)),
        beam.sidelobe_db - levels.side,
        *(null.level_db - level for null, level in zip(beam.nulls, levels.nulls, strict=True)),
    ]
    if beam.min_gain_db is not None:
        parts.append(levels.top - beam.min_gain_db)
    return np.concatenate(parts, axis=-1)


def slacks_db(spec: Spec, excitations: Complex, frequency_ghz: float, step_deg: float = GRID_DEG) -> Real:
    """The slack of every limit at every sample, as [..., K]. The least of them is the margin."""
    parts = [_slacks(*each) for each in _levels(spec, excitations, frequency_ghz, step_deg)]
    return np.concatenate([np.empty((*excitations.shape[:-2], 0)), *parts], axis=-1)


def slack_weights(spec: Spec, step_deg: float = GRID_DEG) -> Real:
    """For each of `slacks_db`, how many times further than the top an excitation error moves it.

    That is the ratio of the peak's field to the field at the limit, held within 1 to 4.
    """
    weights: list[Real] = [np.empty(0)]
    for beam in spec.beams:
        at = samples(beam, step_deg)
        levels = [0.0, 0.0, beam.sidelobe_db, *(null.level_db for null in beam.nulls), 0.0]
        zones = [
            at.top_deg,
            at.top_deg,
            at.side_deg,
            *at.nulls_deg,
            () if beam.min_gain_db is None else at.top_deg,
        ]
        weights.append(
            np.repeat(np.minimum(4, 10 ** (-np.array(levels) / 20)), [len(zone) for zone in zones])
        )
    return np.concatenate(weights)


def margin_db(spec: Spec, excitations: Complex, frequency_ghz: float, step_deg: float = GRID_DEG) -> Real:
    """Each beam's least slack, as [..., beam], for excitations [..., element, beam]."""
    margins = np.empty((*excitations.shape[:-2], len(spec.beams)))
    for index, each in enumerate(_levels(spec, excitations, frequency_ghz, step_deg)):
        margins[..., index] = _slacks(*each).min(axis=-1)
    return margins


def judge(spec: Spec, excitations: Complex, frequency_ghz: float) -> tuple[BeamVerdict, ...]:
    """Each beam against its mask, on the 0.1° grid."""
    judged = _levels(spec, excitations, frequency_ghz, GRID_DEG)
    return tuple(_verdict(number, *each) for number, each in enumerate(judged, 1))


def _verdict(number: int, beam: Beam, levels: _Levels) -> BeamVerdict:
    ripple, gain = float(np.ptp(levels.deviation)), float(levels.top.min())
    sidelobe = float(levels.side.max(initial=-200.0))
    nulls = tuple(float(level.max()) for level in levels.nulls)
    misses = []
    if ripple > beam.ripple_db:
        misses.append(_miss("ripple", ripple, beam.ripple_db))
    if sidelobe > beam.sidelobe_db:
        angle = samples(beam).side_deg[levels.side.argmax()]
        misses.append(_miss(f"sidelobe at {angle:.1f}°", sidelobe, beam.sidelobe_db))
    if beam.min_gain_db is not None and gain < beam.min_gain_db:
        misses.append(_miss("least gain", gain, beam.min_gain_db))
    for null, level in zip(beam.nulls, nulls, strict=True):
        if level > null.level_db:
            misses.append(_miss(f"null at {null.direction_deg:g}°", level, null.level_db))
    margin = float(_slacks(beam, levels).min())
    return BeamVerdict(number, ripple, sidelobe, gain, margin, margin >= 0, tuple(misses), nulls)


def _miss(what: str, value_db: float, limit_db: float) -> str:
    digits = 2 if abs(value_db - limit_db) >= 0.01 else 4
    return f"{what} is {value_db:.{digits}f} dB against a limit of {limit_db:g} dB"


def lossless(excitations: Complex, ideal: Complex) -> Complex:
    """Rescale each beam to the ideal's power, since `min_gain_db` is for the lossless network."""
    norms = np.linalg.norm(excitations, axis=-2, keepdims=True)
    return excitations * np.linalg.norm(ideal, axis=-2, keepdims=True) / np.maximum(norms, 1e-100)


def outline(spec: Spec, beam: int, excitations: Complex, frequency_ghz: float) -> tuple[Limit, ...]:
    """The limits of a beam, counted from 1, placed against the pattern of these excitations."""
    if not spec.beams:
        return ()
    mask, levels = list(_levels(spec, excitations, frequency_ghz, GRID_DEG))[beam - 1]
    top, peak = samples(mask).top_deg, float(levels.top.max())
    ceiling = mask.shape_db(top) + levels.deviation.max()

    def flat(kind: str, span: tuple[float, float], level_db: float) -> Limit:
        return Limit(kind, kind != "min_gain", np.array(span), np.full(2, level_db))

    return (
        Limit("top", True, top, ceiling),
        Limit("ripple", False, top, ceiling - mask.ripple_db),
        *([] if mask.min_gain_db is None else [flat("min_gain", mask.span_deg, mask.min_gain_db)]),
        *(flat("sidelobe", span, peak + mask.sidelobe_db) for span in _side_spans(mask)),
        *(flat("null", null.span_deg, peak + null.level_db) for null in mask.nulls),
    )
