"""One verdict from all that is known of a design, and the evidence that it rests on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bfnflow.antenna import limits as antenna_limits
from bfnflow.antenna.result import ArrayResult, Radiation
from bfnflow.circuit.assess import Assessment
from bfnflow.circuit.limits import band_indices, board_masks
from bfnflow.contents import Contents, Response
from bfnflow.em.result import THICK_DOUBT
from bfnflow.measurement.result import CheckResult
from bfnflow.production.result import THICK_NOTE, Yield
from bfnflow.spec.patterns.sheet import CAUTION
from bfnflow.synthesis.figures import OFF_TOP_DEG, BeamFigures, beam_figures, highest_sidelobes_db
from bfnflow.synthesis.mask import band_points_ghz, margin_db, open_beams

_REMARKS_SHOWN = 4
_BEAMS_SHOWN = 8
_LOW_YIELD = 0.8
_HIGH_LOSS_DB = 3.0
_POOR_MATCH_DB = 10.0


@dataclass(frozen=True)
class Evidence:
    """One of the things that a verdict rests on."""

    name: str
    passed: bool | None
    """None for what is shown but does not count."""
    summary: str
    remarks: tuple[str, ...] = ()
    """Why it is missed; or, if it is not, cautions."""
    details: tuple[str, ...] = ()
    """Further lines for the terminal, which the report gives in a section of their own."""


@dataclass(frozen=True)
class Verdict:
    evidence: tuple[Evidence, ...]
    basis: str
    """A sentence on what was and was not looked at."""
    complete: bool = True

    @property
    def passed(self) -> bool:
        return all(each.passed is not False for each in self.evidence)

    @property
    def reasons(self) -> tuple[str, ...]:
        missed = (each for each in self.evidence if each.passed is False)
        return tuple(f"{each.name}. {remark}" for each in missed for remark in each.remarks or [each.summary])

    @property
    def headline(self) -> str:
        return "Spec met" if self.passed else "Spec missed" if self.complete else "Incomplete"

    def line(self, name: str) -> str:
        """One line, for a run of several designs."""
        return f"{name}: {self.headline.upper()}. {(*self.reasons, self.evidence[0].summary)[0]}"

    def text(self, name: str) -> str:
        """A few lines for the terminal."""
        lines = [f"{name}: {self.headline.upper()}"]
        for each in self.evidence:
            mark = {True: "pass", False: "MISS", None: "info"}[each.passed]
            lines.append(f"  {mark}  {each.name}: {each.summary}")
            below = (*abridged(each.details, _BEAMS_SHOWN), *abridged(each.remarks, _REMARKS_SHOWN))
            lines += [f"          {line}" for line in below]
        return "\n".join([*lines, self.basis])


def abridged(remarks: tuple[str, ...], most: int) -> tuple[str, ...]:
    return remarks if len(remarks) <= most + 1 else (*remarks[:most], f"... and {len(remarks) - most} more.")


def verdict_on(contents: Contents) -> Verdict:
    evidence = list(_evidence(contents))
    if contents.unfinished:
        evidence.insert(0, Evidence("Run", False, "incomplete", (contents.unfinished,)))
    if contents.refused_since:
        remark = (contents.refused_since,)
        evidence.append(Evidence("Latest run", None, "changed nothing here", remark))
    verdict = Verdict(tuple(evidence), _basis(contents), complete=not contents.unfinished)
    if verdict.passed and contents.fab and contents.fab.order:
        offer = f"; order {' and '.join(contents.fab.orders)}"
        evidence = [
            replace(each, summary=each.summary + offer * (each.name == "Fab checks")) for each in evidence
        ]
    return replace(verdict, evidence=tuple(evidence))


def bandwidth_text(assessment: Assessment) -> str:
    """Where the mask holds, as in `3.462–3.541 GHz (79 MHz)`."""
    if assessment.bandwidth_ghz is None:
        return "none"
    (low, high), least = assessment.bandwidth_ghz, "at least " * assessment.bandwidth_open
    return f"{low:.3f}–{high:.3f} GHz ({least}{assessment.bandwidth_mhz:.0f} MHz)"


def coupler_count(contents: Contents) -> tuple[str, str]:
    """The number of the network's rotations, and the word for the parts that perform them."""
    parts, count = (
        contents.board.parts.values() if contents.board else (),
        len(contents.synthesis.built.couplers),
    )
    inputs = {part.component.inputs for part in parts if part.component.splits}
    return str(count), ("divider" if inputs == {1} else "coupler") + "s" * (count != 1)


def yield_text(lot: Yield) -> str:
    return "{:.1f} % ({:.1f} to {:.1f} %)".format(*(100 * each for each in (lot.share, *lot.interval)))


def beams_at(contents: Contents, frequency_ghz: float) -> tuple[BeamFigures, ...]:
    """The beams of the simulation that the verdict rests on, or with none, the ideal ones."""
    best = contents.best
    excitations = best.excitations_at(frequency_ghz) if best else contents.excitations
    return beam_figures(contents.spec, excitations, frequency_ghz)


def sidelobes_over_band(contents: Contents) -> dict[int, float]:
    """Each beam's highest sidelobe in the band: of the board, or with none, of the ideal network."""
    spec = contents.spec
    if contents.best is None:
        f_ghz = np.array(band_points_ghz(spec))
        return highest_sidelobes_db(spec, np.array([contents.excitations] * len(f_ghz)), f_ghz)
    network = contents.best.network
    band = band_indices(spec, network.f / 1e9)
    return highest_sidelobes_db(spec, network.s[band, spec.inputs :, : spec.inputs], network.f[band] / 1e9)


def _evidence(contents: Contents) -> Iterator[Evidence]:
    if array := contents.array:
        yield _patches(array)
    yield _synthesis(contents)
    if (element := contents.spec.array.element).notes:
        cautions = tuple(f"Caution: {each}" for each in element.cautions)
        plain = tuple(note for note in element.notes if not note.startswith(CAUTION))
        yield Evidence("Element pattern", None, "read from a file", cautions, plain)
    for response in (contents.on_untuned_circuit or contents.on_circuit, contents.on_field):
        if response:
            yield _simulation(contents, response)
    if contents.unsolved:
        caution = f"Caution: coupling between lines, and radiation, are not counted. {contents.unsolved}"
        yield Evidence("Whole-board solution", None, "none", (caution,))
    if contents.fab and THICK_NOTE in contents.synthesis.notes:
        yield _thick(contents)
    yield _beams(contents)
    if contents.radiation:
        yield _antenna(contents, contents.radiation)
    if fab := contents.fab:
        named = f", design ID {fab.design_id}" if fab.design_id else ""
        sizes = (f"{each.length_mm:.1f} × {each.width_mm:.1f} mm" for each in (fab, fab.second) if each)
        yield Evidence("Fab checks", fab.passed, " and ".join(sizes) + named, fab.reasons)
    if lot := contents.production:
        low = lot.share < _LOW_YIELD and contents.best and contents.best.assessment.passed
        caution = "Many boards would miss the spec; leave more margin, or centre the design for yield."
        summary = f"{yield_text(lot)} of {lot.samples} simulated boards"
        if lot.dk_range_text:
            summary += f"; the spec holds for a Dk of {lot.dk_range_text}"
        yield Evidence("Yield", None, summary, (caution,) if low else ())
    if contents.check:
        yield from _measurement(contents.check)


def _synthesis(contents: Contents) -> Evidence:
    spec, synthesis = contents.designed_for, contents.synthesis
    summary = " ".join(coupler_count(contents))
    if spec.beams:
        least_db = min(margin_db(spec, synthesis.excitations, f).min() for f in band_points_ghz(spec))
        summary += f", mask margin {least_db:+.2f} dB"
    reasons = () if synthesis.passed else synthesis.reasons
    return Evidence("Ideal network", bool(synthesis.passed), summary, reasons)


def _simulation(contents: Contents, response: Response) -> Evidence:
    """A field solution overrides the circuit model. Every figure is the worst in the band."""
    spec, found = contents.spec, response.assessment
    parts = [f"mask margin {min(beam.margin_db for beam in found.beams):+.2f} dB"] if found.beams else []
    parts += [f"error vector {max(found.error_db):.0f} dB", f"return loss {found.return_loss_db:.0f} dB"]
    if spec.output_return_loss_db:
        parts.append(f"output return loss {found.output_return_loss_db:.0f} dB")
    if found.isolation_db is not None:
        parts.append(f"isolation {found.isolation_db:.0f} dB")
    parts.append(f"loss {max(found.loss_db):.1f} dB")
    summary = ", ".join(parts) + " at worst in the band" * bool(spec.band_ghz)
    summary += ", with the array attached" * bool(spec.array.coupling)
    if found.bandwidth_ghz:
        summary += f"; {'mask' if found.beams else 'error limit'} holds {bandwidth_text(found)}"
    if contents.field_solved and response is not contents.on_field:
        return Evidence(response.name, None, summary)
    return Evidence(response.name, found.passed, summary, found.reasons or tuple(_cautions(contents, found)))


def _cautions(contents: Contents, found: Assessment) -> Iterator[str]:
    """On poor figures that the spec sets no limit to."""
    spec = contents.spec
    if spec.max_loss_db is None and max(found.loss_db) > _HIGH_LOSS_DB:
        yield (
            "Caution: the board loses over half the power, and the spec has no max_loss_db. Fewer couplers, "
            "a thicker laminate or layout.delays: short lose less."
        )
    for key in ("return_loss_db", "output_return_loss_db", "isolation_db"):
        value_db = getattr(found, key)
        if getattr(spec, key) is None and value_db is not None and value_db < _POOR_MATCH_DB:
            name = key.removesuffix("_db").replace("_", " ")
            yield f"Caution: the {name} is only {value_db:.1f} dB, and the spec has no {key}."


def _beams(contents: Contents) -> Evidence:
    spec = contents.spec
    over_band = {f_ghz: beams_at(contents, f_ghz) for f_ghz in (spec.frequency_ghz, *(spec.band_ghz or ()))}
    cautions: dict[int, str] = {}
    for f_ghz, beams in over_band.items():
        for beam in (each for each in beams if each.off_top_deg > OFF_TOP_DEG):
            low, high = spec.beams[beam.beam - 1].span_deg
            top = f"{low:g}°" if low == high else f"{low:g}° to {high:g}°"
            cautions.setdefault(
                beam.beam,
                f"Caution: beam {beam.beam} peaks at {beam.peak_deg:+z.1f}° at {f_ghz:g} GHz, off its top "
                f"({top}). The mask sets no limit in the transition zones; a smaller transition_deg does.",
            )
    source = "simulated, with the board's loss" if contents.best else "ideal"
    summary = f"at {spec.frequency_ghz:g} GHz, {source}; gain is over one element"
    details = tuple(beam.text for beam in over_band[spec.frequency_ghz])
    if spec.band_ghz and (levels := sidelobes_over_band(contents)):
        summary += f"; sidelobes reach {max(levels.values()):z.1f} dB in the band"
    if contents.best and (unlimited := open_beams(spec)):
        masks = board_masks(spec, contents.excitations)
        limits = " and ".join(dict.fromkeys(f"{masks.beams[beam].sidelobe_db:g}" for beam in unlimited))
        summary += f"; with no sidelobe_db, the board is held to {limits} dB"
    return Evidence("Beams", None, summary, tuple(cautions.values()), details)


def _thick(contents: Contents) -> Evidence:
    if not contents.field_solved:
        return Evidence("Thick laminate", False, "no field solution", (THICK_NOTE,))
    summary = "the field solver led the design"
    doubt = f"the {THICK_DOUBT:g} in S by which its radiation and its connectors may move such a board"
    if contents.field and contents.field.covers_doubt:
        return Evidence("Thick laminate", None, f"{summary}; its margins in beams and match cover {doubt}")
    caution = f"Caution: a margin may be less than {doubt}. A thinner laminate is safer."
    return Evidence("Thick laminate", None, summary, (caution,))


def _patches(array: ArrayResult) -> Evidence:
    coupling = f", coupling {array.coupling_db:.0f} dB" if array.coupling_db is not None else ""
    summary = f"return loss {array.match_db:.0f} dB{coupling}, {100 * array.efficiency:.0f} % radiated"
    return Evidence(
        "Patches", None, summary, tuple(f"Caution: {each}" for each in array.cautions), array.notes
    )


def _antenna(contents: Contents, radiation: Radiation) -> Evidence:
    gains, shares = [each.gain_dbi for each in radiation.beams], [each.radiated for each in radiation.budgets]
    summary = (
        f"realised gain {min(gains):.1f} to {max(gains):.1f} dBi, {100 * min(shares):.0f} % radiated, "
        f"cross-polarisation {max(each.crosspol_db for each in radiation.beams):.0f} dB"
    )
    misses, cautions = tuple(antenna_limits.misses(contents.spec, radiation)), list[str]()
    if contents.array and contents.board:
        cautions += antenna_limits.cautions(contents.spec, contents.array.row, contents.board, radiation)
    return Evidence("Whole antenna", not misses, summary, misses or tuple(cautions))


def _measurement(check: CheckResult) -> Iterator[Evidence]:
    """Two questions. A check that fails for the sake of the spec alone is told under the second."""
    source = "Check of simulated files" if check.simulated else "Measurement"
    own = tuple(reason for reason in check.reasons if reason not in check.spec_reasons)
    yield Evidence(f"{source}, against the design", not own, check.design_answer, own)
    yield Evidence(f"{source}, against the spec", check.meets_spec, check.spec_answer, check.spec_reasons)


def _basis(contents: Contents) -> str:
    if contents.field_solved:
        basis = "Rests on the field solution of the copper, which overrides the circuit model"
    elif contents.field:
        basis = (
            "Rests on the circuit model; em.touchstone came from that model too, so it is no field solution"
        )
    elif contents.on_untuned_circuit:
        basis = "Rests on the circuit model before tuning; the tuned copper has not been verified"
    elif contents.on_circuit:
        basis = "Rests on the circuit model; the copper has not been field-solved"
    else:
        basis = "Rests on ideal couplers; no board has been drawn"
    if contents.array:
        uncut = contents.radiation and contents.radiation.uncut
        basis = "Rests on the field solution of the network and the patches together" if uncut else basis
        basis += ". The patches are field-solved" * (not uncut) + ", over an endless ground"
    if contents.best and not contents.fab:
        basis += ", and the fab checks have not run"
    if contents.check and not contents.check.simulated:
        return f"{basis}. It rests on the measurements too; all else is simulated."
    return f"{basis}. Simulated, not measured."
