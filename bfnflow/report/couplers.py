"""The cascade: its couplers, what more or fewer would give, and the excitations."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup

from bfnflow.circuit.figures import decibels
from bfnflow.layout.board import Board
from bfnflow.microstrip.line import Medium
from bfnflow.report.blocks import Section, bullets, drawing, flag, folded, grid, heading, note, number, table
from bfnflow.report.charts import Curve, KeepOut, chart
from bfnflow.report.schematic import schematic_svg
from bfnflow.results import Results
from bfnflow.synthesis.cascade import Cascade, Coupler

_HEADER = ("Coupler", "Lines", "c", "s", "Coupling (dB)", "φ (°)")
_BEAMS_ABREAST = 4


def section(results: Results) -> Section:
    synthesis, board = results.synthesis, results.board
    names = _names(synthesis.built, board)
    parts = board.parts if board else {}
    dividers = {name for name, part in parts.items() if part.component.splits and part.component.inputs == 1}
    blocks = [
        drawing(schematic_svg(synthesis.built, names, dividers), "The cascade, with each coupler's c"),
        *(_built(synthesis.built, names) if names else ()),
        *(_parts(board) if board else ()),
        bullets(synthesis.notes),
        _given(synthesis.cascade) if synthesis.cascade.couplers != synthesis.built.couplers else Markup(),
        *_tradeoff(results),
        *_bands(results),
        *_excitations(results),
    ]
    return Section("couplers", "Couplers", blocks)


def _names(cascade: Cascade, board: Board | None) -> list[str]:
    """The names of the parts that perform the rotations."""
    parts = board.parts.values() if board else ()
    names = [each.name for each in parts if each.component.splits]
    if board and board.plan != "tree":  # a placer may list them in another order than the cascade's
        names.sort(key=lambda name: (len(name), name))
    return names if len(names) == len(cascade.couplers) else _numbered(cascade)


def _numbered(cascade: Cascade) -> list[str]:
    return [str(count) for count in range(1, len(cascade.couplers) + 1)]


def _rotation(name: str, coupler: Coupler) -> tuple[str, ...]:
    coupling = number(-20 * np.log10(coupler.s)) if coupler.s else "–"
    lines = "{}, {}".format(*coupler.lines)
    return name, lines, number(coupler.c, 3), number(coupler.s, 3), coupling, number(coupler.phi_deg, 1)


def _built(cascade: Cascade, names: list[str]) -> Iterator[Markup]:
    yield table(_HEADER, map(_rotation, names, cascade.couplers))
    rotation = Markup("[[c, s·e<sup>jφ</sup>], [−s·e<sup>−jφ</sup>, c]]")
    yield note(
        Markup(
            "Each coupler is the rotation {}. The coupler itself sets the ratio, and the transmission lines "
            "between the couplers make up φ."
        ).format(rotation)
    )


def _parts(board: Board) -> Iterator[Markup]:
    """A table for each kind of part that has something to tell."""
    medium, by_kind = Medium.of(board.substrate, board.frequency_ghz), dict[str, dict[str, dict[str, str]]]()
    for name, part in board.parts.items():
        if facts := part.component.facts(medium):
            by_kind.setdefault(part.component.title, {})[name] = facts
    for title, parts in by_kind.items():
        yield heading(f"Each {title}, as drawn")
        yield table(
            ("Part", *next(iter(parts.values()))), [(name, *facts.values()) for name, facts in parts.items()]
        )
    if by_kind:
        yield note("Lengths run along the centre lines, from junction to junction.")


def _given(cascade: Cascade) -> Markup:
    rows = map(_rotation, _numbered(cascade), cascade.couplers)
    return folded(
        f"The {len(cascade.couplers)} rotations as given or found, before they were made buildable",
        table(_HEADER, rows),
    )


def _tradeoff(results: Results) -> Iterator[Markup]:
    points = results.synthesis.tradeoff
    if len(points) < 2:
        return
    chosen = len(results.synthesis.cascade.couplers)
    counts = [point.couplers for point in points]
    levels = np.array([np.nan if point.sidelobe_db is None else point.sidelobe_db for point in points])
    limit_db = max(beam.sidelobe_db for beam in results.spec.beams)
    rows = [
        (
            f"{point.couplers}{' (as here)' * (point.couplers == chosen)}",
            number(point.sidelobe_db),
            flag(number(point.margin_db, signed=True), point.margin_db >= 0),
        )
        for point in points
    ]
    curves = [Curve("Best found", counts, levels, style="points")]
    plot = chart(
        "Sidelobes against the number of couplers",
        "Couplers",
        "Lowest sidelobes (dB)",
        curves,
        limits=[KeepOut([min(counts) - 9, max(counts) + 9], [limit_db] * 2, above=True)] * bool(limit_db),
        x_step=max(1, (max(counts) - min(counts)) // 8),
    )
    yield heading("What another coupler buys")
    yield grid([plot, table(("Couplers", "Lowest sidelobes (dB)", "Best margin (dB)"), rows)])
    yield note(
        "The best found for each number of ideal couplers; this design may give up some margin for a shorter "
        "board. Sidelobes are the lowest with every other limit held, and a dash means that those cannot be "
        "held. To choose a row, set network.coupler_count."
    )


def _bands(results: Results) -> Iterator[Markup]:
    points = results.synthesis.bands
    if not points:
        return
    rows = [
        (
            each.parts.capitalize() + " (as here)" * each.chosen,
            f"{each.percent:g}",
            "{:.0f} × {:.0f}".format(*each.size_mm),
            number(each.loss_db),
        )
        for each in points
    ]
    yield heading("What more band would cost")
    yield table(("Parts", "Band (%)", "Size (mm)", "Loss (dB)"), rows)
    yield note(
        "The same network from other parts, before tuning, by the circuit model, which leaves out radiation. "
        "The band is the widest about the design frequency in which every limit but the loss holds, with "
        "nothing to spare for tolerances. To choose a row, set band_ghz a little narrower than its band."
        if len(points) > 1
        else "By the circuit model. No wider parts were found that give this network more band."
    )
    if results.spec.beams:
        yield note(
            "The beams also move with frequency, whatever the parts. Give a wider band_ghz, and bfnflow "
            "looks for another network that suits it, which may take more couplers."
        )


def _excitations(results: Results) -> Iterator[Markup]:
    ideal = results.excitations
    elements, beams = ideal.shape
    tables = []
    for first in range(0, beams, _BEAMS_ABREAST):
        shown = range(first, min(beams, first + _BEAMS_ABREAST))
        header = ["Element", *(text for beam in shown for text in (f"Beam {beam + 1} (dB)", "Phase (°)"))]
        rows = [
            [
                f"{row + 1} (port {beams + row + 1})",
                *(text for beam in shown for text in _polar(ideal[row, beam])),
            ]
            for row in range(elements)
        ]
        tables.append(table(header, rows))
    yield heading("Ideal excitations")
    yield Markup().join(tables) if len(tables) <= 2 else folded(f"{beams} beams", *tables)


def _polar(value: complex) -> tuple[str, str]:
    if abs(value) < 1e-6:
        return "off", "–"
    return number(float(decibels(np.array(value)))), number(np.angle(value, deg=True), 1)
