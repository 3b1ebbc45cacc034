"""One verdict from all that is known of a design, and what it rests on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from bfnflow.synthesis.mask import judge

if TYPE_CHECKING:
    from bfnflow.circuit.assess import Assessment
    from bfnflow.production.result import Yield
    from bfnflow.results import Response, Results

_REASONS_SHOWN = 4
_LOW_YIELD = 0.8
_HIGH_LOSS_DB = 3.0


@dataclass(frozen=True)
class Ground:
    """One of the things that a verdict rests on."""

    name: str
    passed: bool | None
    """None for what is shown but does not count."""
    summary: str
    reasons: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdict:
    grounds: tuple[Ground, ...]
    basis: str
    """A sentence on what was and was not looked at."""

    @property
    def passed(self) -> bool:
        return all(ground.passed is not False for ground in self.grounds)

    @property
    def headline(self) -> str:
        return "Spec met" if self.passed else "Spec missed"

    def line(self, name: str) -> str:
        """One line, for a run of several designs."""
        reasons = [
            f"{ground.name}. {ground.reasons[0]}"
            for ground in self.grounds
            if ground.passed is False and ground.reasons
        ]
        return f"{name}: {self.headline.upper()}. {reasons[0] if reasons else self.grounds[0].summary}"

    def text(self, name: str) -> str:
        """A few lines for the terminal."""
        lines = [f"{name}: {self.headline.upper()}"]
        for ground in self.grounds:
            mark = {True: "pass", False: "MISS", None: "info"}[ground.passed]
            lines.append(f"  {mark}  {ground.name}: {ground.summary}")
            lines += [f"          {reason}" for reason in abridged(ground.reasons, _REASONS_SHOWN)]
        return "\n".join([*lines, self.basis])


def abridged(reasons: tuple[str, ...], most: int) -> tuple[str, ...]:
    return reasons if len(reasons) <= most + 1 else (*reasons[:most], f"... and {len(reasons) - most} more.")


def verdict_on(results: Results) -> Verdict:
    return Verdict(tuple(_grounds(results)), _basis(results))


def bandwidth_mhz(assessment: Assessment) -> float:
    low, high = assessment.bandwidth_ghz or (0, 0)
    return (high - low) * 1e3


def bandwidth_text(assessment: Assessment) -> str:
    """Where the mask holds, as in `3.462–3.541 GHz (79 MHz)`."""
    if assessment.bandwidth_ghz is None:
        return "none"
    low, high = assessment.bandwidth_ghz
    return f"{low:.3f}–{high:.3f} GHz ({'at least ' * assessment.bandwidth_open}{(high - low) * 1e3:.0f} MHz)"


def yield_text(lot: Yield) -> str:
    return "{:.1f} % ({:.1f} to {:.1f} %)".format(*(100 * each for each in (lot.share, *lot.interval)))


def _grounds(results: Results) -> Iterator[Ground]:
    yield _synthesis(results)
    for response in (results.on_untuned_circuit or results.on_circuit, results.on_field):
        if response:
            yield _simulation(results, response)
    if results.best and (loss_db := max(results.best.assessment.loss_db)) > _HIGH_LOSS_DB:
        caution = (
            "The board loses over half the power, which the mask does not judge. Fewer couplers, a thicker "
            "laminate or layout.delays: short lose less."
        )
        yield Ground("Insertion loss", None, f"{loss_db:.1f} dB", (caution,))
    if fab := results.fab:
        size = f"{fab.length_mm:.1f} × {fab.width_mm:.1f} mm"
        summary = f"{size}; order {fab.order}" if fab.order else f"{size}; no order was packed"
        yield Ground("Fab checks", fab.passed, summary, fab.reasons)
    if lot := results.production:
        low = lot.share < _LOW_YIELD and results.best and results.best.assessment.passed
        caution = "Many boards would miss the spec; leave more margin, or centre the design for yield."
        summary = f"{yield_text(lot)} of {lot.samples} simulated boards"
        yield Ground("Yield", None, summary, (caution,) if low else ())
    if check := results.check:
        name = "Check of simulated files" if check.simulated else "Measurement"
        yield Ground(name, check.passed, check.scope, check.reasons)


def _synthesis(results: Results) -> Ground:
    spec, synthesis = results.spec, results.synthesis
    count = len(synthesis.built.couplers)
    summary = f"{count} coupler{'s' * (count != 1)}"
    if beams := judge(spec, synthesis.excitations, spec.frequency_ghz):
        summary += f", mask margin {min(beam.margin_db for beam in beams):+.2f} dB"
    return Ground(
        "Ideal network", bool(synthesis.passed), summary, () if synthesis.passed else synthesis.reasons
    )


def _simulation(results: Results, response: Response) -> Ground:
    """Only the best model of the copper counts."""
    found = response.assessment
    parts = [f"mask margin {min(beam.margin_db for beam in found.beams):+.2f} dB"] if found.beams else []
    parts += [f"error vector {max(found.error_db):.0f} dB", f"return loss {found.band_return_loss_db:.0f} dB"]
    parts.append(f"loss {max(found.loss_db):.1f} dB")
    if found.bandwidth_ghz:
        parts.append(f"{'mask holds' if found.beams else 'error limit holds'} {bandwidth_text(found)}")
    if response is not results.best:
        return Ground(response.name, None, ", ".join(parts))
    return Ground(response.name, found.passed, ", ".join(parts), found.reasons)


def _basis(results: Results) -> str:
    if results.on_field:
        basis = "Rests on the field solution of the copper, which overrides the circuit model"
    elif results.on_untuned_circuit:
        basis = "Rests on the circuit model before tuning; the tuned copper has not been verified"
    elif results.on_circuit:
        basis = "Rests on the circuit model; the copper has not been field-solved (--em)"
    else:
        basis = "Rests on ideal couplers; no board has been drawn"
    if results.best and not results.fab:
        basis += ", and the fab checks have not run"
    if results.check and not results.check.simulated:
        return f"{basis}. It rests on the measurements too; all else is simulated."
    return f"{basis}. Simulated, not measured."
