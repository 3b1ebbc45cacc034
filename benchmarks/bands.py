"""4×4 Butler matrices over wide bands and on thick laminates, designed and tuned on the planar solver.

With --ngsolve, it instead solves the network of a results folder uncut by finite elements, which that board
was not tuned to. On a thick laminate that takes half an hour and about 10 GB.
"""

import argparse
import time
from pathlib import Path

import numpy as np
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

CASES = (
    ("RO4350B-10mil", 3.55, (3.3, 3.8)),
    ("RO4350B-20mil", 3.5, (3.0, 4.0)),
    ("RO4350B-30mil", 2.2, (1.71, 2.69)),
    ("FR4-1.6mm", 3.5, None),
    ("FR4-1.6mm", 5.5, (5.15, 5.85)),
    ("RO4350B-20mil", 10.0, None),
    ("RO4350B-20mil", 10.0, (9.0, 11.0)),
    ("RO4350B-10mil", 24.0, None),
    ("FR4-1.6mm", 7.0, None),
    ("RT5880-31mil", 14.0, None),
    ("RO4350B-20mil", 24.0, None),
)


def designed(preset, frequency_ghz, band_ghz):
    started = time.process_time()
    spec = Spec.model_validate(
        {
            "frequency_ghz": frequency_ghz,
            "band_ghz": band_ghz,
            "substrate": {"preset": preset},
            "array": {"elements": 4, "spacing_wavelengths": 0.5},
            "network": {"excitations": "butler"},
            "return_loss_db": 15,
            "isolation_db": 15,
        }
    )
    synthesis, board = network_for(spec)
    record, solutions = tune_board(synthesis.excitations, board, Solvers.of(spec))
    best = solutions[record.chosen]
    found = assess(spec, synthesis.excitations, best.network)
    row(
        preset,
        "{:g} to {:g}".format(*band_ghz) if band_ghz else f"{frequency_ghz:g}",
        next(each.parts for each in synthesis.bands if each.chosen),
        "{:.0f} × {:.0f}".format(*dress(spec, best.board).size_mm),
        f"{max(record.rounds[0].error_db):.1f}",
        f"{max(found.error_db):.1f}",
        f"{min(found.return_loss_db, found.isolation_db):.1f}",
        f"{max(found.loss_db):.2f}",
        "met" if found.passed else "missed",
        f"{time.process_time() - started:.0f}",
    )


def second_opinion(folder):
    design, ideal = Design.of(folder), open_results(folder).excitations
    inputs, f_ghz = design.inputs, [design.medium.design_ghz, design.f_ghz.max()]
    planar = Solver(design.medium, f_ghz).solve(design.bare).s[0]
    heading(
        "the network alone",
        "error vector, dB",
        "match and isolation, dB",
        "loss, dB",
        "from the planar solver, dB",
    )
    for name, s in (
        ("planar solver", planar),
        ("NGSolve", finite_elements(design.medium, design.bare, mesh_for(design.medium, "normal"))),
    ):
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
    options = parser.parse_args()
    if options.ngsolve:
        second_opinion(options.ngsolve)
        return
    figures = "untuned error vector, dB", "error vector, dB", "match and isolation, dB", "loss, dB"
    heading("laminate", "GHz", "parts", "size, mm", *figures, "spec", "CPU time, s")
    for index in options.cases or range(len(CASES)):
        designed(*CASES[index])


if __name__ == "__main__":
    main()
