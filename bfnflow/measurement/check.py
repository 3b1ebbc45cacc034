"""The measurement check: an analyser's files against a design."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bfnflow.circuit.assess import decibels
from bfnflow.layout.board import Board
from bfnflow.measurement.antenna import assemble, load_array
from bfnflow.measurement.compare import beam_results, pattern, traces
from bfnflow.measurement.diagnosis.diagnose import diagnose
from bfnflow.measurement.join import join
from bfnflow.measurement.prepare import marks_ghz, prepare, span_ghz
from bfnflow.measurement.result import (
    CheckResult,
    Criterion,
    Diagnosis,
    FileUse,
    plain,
)
from bfnflow.measurement.verdict import Judge, repeats, scope
from bfnflow.spec import Spec
from bfnflow.spec.measurement import Measurement
from bfnflow.synthesis.result import Synthesis

_ALWAYS_FAIL = {"load", "termination", "swap", "break"}
"""Faults that no tolerance excuses: an open load, for one, shows only once an antenna reflects."""


@np.errstate(invalid="ignore")  # NaN stands for "not measured" throughout
def check(
    spec: Spec,
    synthesis: Synthesis,
    board: Board | None,
    paths: Iterable[str | Path],
    options: Measurement | None = None,
) -> CheckResult:
    """Judge the Touchstone files and folders in `paths`, and diagnose them on `board`'s circuit model.

    The keys that are set in `options` override the spec's `measurement` section.
    """
    options = _merged(spec.measurement, options)
    ideal, frequency_ghz = synthesis.excitations, spec.frequency_ghz
    array = load_array(options.antenna, spec) if options.antenna else None
    prepared = prepare(spec, ideal, paths, options)
    joined = join(prepared.sweeps, spec.ports, span_ghz(spec), marks_ghz(spec))
    judge = Judge(spec, ideal, board, joined, options)
    judged = list(judge.criteria())
    diagnosis = diagnose(spec, board, joined, prepared.coupon, simulated=prepared.simulated)
    if _is_badly_assembled(diagnosis):
        found = diagnosis.suspects[0]
        criterion = Criterion(
            "assembly", "no swap, break or open load", f"{found.kind} at {found.where}", False
        )
        judged.append((criterion, f"The data shows a fault: {found.description}."))
    criteria = tuple(criterion for criterion, _ in judged)
    reasons = tuple(sentence for criterion, sentence in judged if criterion.passed is False)

    s = joined.s[joined.index_of(frequency_ghz)]
    excitations = joined.s[:, spec.inputs :, : spec.inputs]
    measured = excitations[joined.index_of(frequency_ghz)]
    pairs = plain(np.stack([measured.real, measured.imag], axis=-1), 12)
    return CheckResult(
        passed=not reasons,
        reasons=reasons,
        scope=scope(spec, criteria, judge.mask_miss_db),
        simulated=prepared.simulated,
        frequency_ghz=frequency_ghz,
        excitations=tuple(tuple(None if None in pair else pair for pair in row) for row in pairs),
        criteria=criteria,
        beams=beam_results(spec, measured, ideal, options),
        s_db=plain(decibels(s), 3),
        s_deg=plain(np.angle(s, deg=True), 2),
        unmeasured=tuple((row + 1, column + 1) for row, column in np.argwhere(np.triu(np.isnan(s))).tolist()),
        files=tuple(FileUse(str(sweep.path), sweep.ports, bool(sweep.one_path)) for sweep in prepared.sweeps),
        repeats=repeats(joined, frequency_ghz),
        notes=prepared.notes,
        diagnosis=diagnosis,
        assembly=assemble(spec, ideal, board, joined, array) if array else None,
        traces=traces(spec, joined, ideal),
        patterns=tuple(pattern(spec, excitations[joined.index_of(f)], ideal, f) for f in marks_ghz(spec)),
    )


def _is_badly_assembled(diagnosis: Diagnosis) -> bool:
    """Only a fault that the data leaves no doubt about may fail a board that is within tolerance."""
    kinds = {suspect.kind for suspect in diagnosis.suspects}
    return diagnosis.explains_data and bool(kinds) and kinds <= _ALWAYS_FAIL


def _merged(stated: Measurement, flags: Measurement | None) -> Measurement:
    changes = {key: getattr(flags, key) for key in flags.model_fields_set} if flags else {}
    if changes.keys() & {"port_delay_ps", "thru_2x"}:  # either flag replaces the spec's way
        changes = {"port_delay_ps": (), "thru_2x": None} | changes
    return stated.model_copy(update=changes)
