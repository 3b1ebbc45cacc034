"""Networks over wide bands and on thick laminates, designed and tuned on the planar solver.

With --ngsolve, it instead solves the network of a results folder uncut by finite elements, which that board
was not tuned to. On a thick laminate that takes half an hour and about 10 GB. With --feeds, it shows how much
that network depends on where its feeds end.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from planar_common import Design, finite_elements, heading, row

from bfnflow.circuit.assess import assess
from bfnflow.circuit.figures import decibels, error_vector_db, loss_db
from bfnflow.em.fem.grading import mesh_for
from bfnflow.em.solvers import Solvers
from bfnflow.em.tuning import tune_board
from bfnflow.fab.artwork import dress
from bfnflow.planar import Solver
from bfnflow.production.design import network_for
from bfnflow.results import open_results
from bfnflow.spec import Spec

BUTLER = {"network": {"excitations": "butler"}, "isolation_db": 15}
SECTORS = [{"direction_deg": each, "pointing_deg": 5, "sidelobe_db": -15} for each in (-27, 27)]
NETWORKS = {
    "4×4 Butler": (4, BUTLER),
    "4×4 Butler in order": (4, BUTLER | {"layout": {"output_pitch": "array"}}),
    "8×8 Butler": (8, BUTLER),
    "2×4 twin beam": (4, {"beams": SECTORS, "isolation_db": 18}),
    "1×4 feed": (
        4,
        {"network": {"excitations": [0.8, 1, 1, 0.8]}, "return_loss_db": 25, "output_return_loss_db": 25},
    ),
}
CASES = (
    ("4×4 Butler", "RO4350B-20mil", 3.5, (3.0, 4.0)),
    ("4×4 Butler", "RO4350B-30mil", 2.2, (1.71, 2.69)),
    ("4×4 Butler in order", "RO4350B-20mil", 3.75, (3.3, 4.2)),
    ("8×8 Butler", "RO4350B-20mil", 3.55, (3.3, 3.8)),
    ("2×4 twin beam", "RO4350B-20mil", 3.75, (3.3, 4.2)),
    ("1×4 feed", "RO4350B-30mil", 1.94, (1.71, 2.17)),
    ("4×4 Butler", "FR4-1.6mm", 3.5, None),
    ("4×4 Butler", "FR4-1.6mm", 5.5, (5.15, 5.85)),
    ("4×4 Butler", "RO4350B-20mil", 10.0, (9.0, 11.0)),
    ("4×4 Butler", "RO4350B-10mil", 24.0, None),
    ("4×4 Butler", "RT5880-31mil", 14.0, None),
    ("4×4 Butler", "RO4350B-20mil", 24.0, None),
    ("4×4 Butler in order", "FR4-1.6mm", 5.8, None),
)


def designed(network, preset, frequency_ghz, band_ghz):
    started, (elements, values) = time.process_time(), NETWORKS[network]
    array = {"elements": elements, "spacing_wavelengths": 0.5, "element": {"cos_power": 1}}
    band = {"frequency_ghz": frequency_ghz, "band_ghz": band_ghz, "substrate": {"preset": preset}}
    spec = Spec.model_validate({**band, "array": array, "return_loss_db": 15, **values})
    synthesis, board = network_for(spec)
    record, solutions = tune_board(synthesis.excitations, board, Solvers.of(spec))
    best = solutions[record.chosen]
    found = assess(spec, synthesis.excitations, best.network)
    row(
        network,
        preset,
        "{:g} to {:g}".format(*band_ghz) if band_ghz else f"{frequency_ghz:g}",
        next(each.parts for each in synthesis.bands if each.chosen),
        "{:.0f} × {:.0f}".format(*dress(spec, best.board).size_mm),
        f"{max(record.rounds[0].error_db):.1f}",
        f"{max(found.error_db):.1f}",
        f"{min(found.return_loss_db, found.isolation_db or np.inf):.1f}",
        f"{max(found.loss_db):.2f}",
        "met" if found.passed else "missed",
        f"{time.process_time() - started:.0f}",
    )


def lengthened(copper, mm):
    """With every feed drawn out."""
    ends = [(port, port.x_mm + mm * port.outward.real) for port in copper.ports]
    feeds = [
        shapely.LineString([(port.x_mm - 0.01 * port.outward.real, port.y_mm), (x_mm, port.y_mm)]).buffer(
            port.width_mm / 2, cap_style="flat"
        )
        for port, x_mm in ends
    ]
    shape = shapely.union_all([copper.shape, *feeds]).simplify(1e-4)
    return replace(copper, shape=shape, ports=[replace(port, x_mm=x_mm) for port, x_mm in ends])


def second_opinion(folder, *, feeds):
    design, ideal = Design.of(folder), open_results(folder).excitations
    inputs, f_ghz = design.inputs, [design.medium.design_ghz, design.f_ghz.max()]
    solver = Solver(design.medium, f_ghz)
    found = {"planar solver": (planar := solver.solve(design.bare).s[0])}
    if feeds:
        for heights in (2, 4, 6):
            copper = lengthened(design.bare, heights * design.medium.height_mm)
            found[f"with feeds {heights} heights longer"] = solver.solve(copper).s[0]
    else:
        found["NGSolve"] = finite_elements(design.medium, design.bare, mesh_for(design.medium, "normal"))
    heading(
        "the network alone",
        "error vector, dB",
        "match and isolation, dB",
        "loss, dB",
        "from the planar solver, dB",
    )
    for name, s in found.items():
        beams = s[inputs:, :inputs]
        row(
            name,
            f"{error_vector_db(beams, ideal).max():.1f}",
            f"{-decibels(s[:inputs, :inputs]).max():.1f}",
            f"{loss_db(beams).max():.2f}",
            "" if s is planar else f"{np.max(error_vector_db(beams, planar[inputs:, :inputs])):.1f}",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=int, help="rows, from 0; by default all")
    parser.add_argument("--ngsolve", type=Path, metavar="RESULTS")
    parser.add_argument("--feeds", type=Path, metavar="RESULTS")
    options = parser.parse_args()
    if folder := options.ngsolve or options.feeds:
        second_opinion(folder, feeds=not options.ngsolve)
        return
    figures = "untuned error vector, dB", "error vector, dB", "match and isolation, dB", "loss, dB"
    heading("network", "laminate", "GHz", "parts", "size, mm", *figures, "spec", "CPU time, s")
    for index in options.cases or range(len(CASES)):
        designed(*CASES[index])


if __name__ == "__main__":
    main()
