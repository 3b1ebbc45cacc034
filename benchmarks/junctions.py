"""The fast models of bends, meanders, rings and loads beside the field solver. Needs bfnflow[em].

python benchmarks/junctions.py CACHE_FOLDER

The models' few fitted constants come from all the laminates here but the last.
"""

import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bfnflow.circuit.equivalents import equivalent
from bfnflow.em.piece import piece_of
from bfnflow.em.solver import Solver
from bfnflow.layout.parts import Link, Load, Part, Pin, Ring
from bfnflow.microstrip.bends import MITRE
from bfnflow.microstrip.elements import Conditions, response_of
from bfnflow.microstrip.line import Medium, design_line, feed_width_mm
from bfnflow.microstrip.ring import matched_size
from bfnflow.microstrip.termination import PACKAGES, matched_sections

LAMINATES = [  # Dk, height in mm, GHz
    (3.66, 0.254, 3.5),
    (3.66, 0.762, 3.5),
    (2.2, 0.508, 5.0),
    (10.2, 0.635, 2.5),
    (4.4, 1.575, 1.5),
    (3.66, 0.254, 10.0),
    (3.0, 0.508, 5.8),
]


def parts(medium: Medium) -> Iterator[tuple[str, Part]]:
    width, height = feed_width_mm(medium), medium.height_mm
    leg, pitch, swing = (
        2 * (width + height),
        width + 8 * height,
        design_line(medium, width).wavelength_mm / 10,
    )
    for degrees, length in ((90, 3 * leg), (90, leg), (60, leg), (40, leg), (20, leg)):
        x, y = round(length * math.cos(math.radians(degrees)), 12), length * math.sin(math.radians(degrees))
        yield "jogs", Link("", 1, ((0, 0), (pitch / 2, 0), (pitch / 2 + x, y), (pitch + x, y)), width, MITRE)
    if height < 0.6:
        levels = (0, swing, -swing, swing, 0)
        corners = [((k + 0.5) * pitch, level) for k in range(4) for level in levels[k : k + 2]]
        yield "meander", Link("", 1, ((0, 0), *corners, (4 * pitch, 0)), width, MITRE)
    for c, psi_deg in ((0.35, 90), (0.707, 90), (0.9, 50)) if height < 0.3 else ((0.707, 90), (0.85, 90)):
        size = matched_size(medium, c, psi_deg, 0.1)
        yield (
            "rings",
            Ring("", (1, 2), (0, 0), size, width, float(2 * size.contour(1)[:, 0].max() + 8 * height)),
        )
    sections = matched_sections(medium, (pitch / 2, width), PACKAGES["0402"], (1.2, 0.6), 0.3, 0.19)
    yield "load", Load("", 1, Pin(0, 0, width, 180.0), "0402", sections, 0.5, (1.2, 0.6), 0.3)


def main(cache: Path) -> None:
    print("Largest |S_solver − S_model|, both simulated; the solver's own error on a plain line is taken out")
    for dk, height_mm, f_ghz in LAMINATES:
        medium = Medium(dk, 0.004, height_mm, 0.035, 1.72e-8, 1.0, f_ghz)
        solver, width_mm = Solver(medium, (f_ghz,), cache, "coarse"), feed_width_mm(medium)
        slowness = (
            solver.error_box(width_mm).gamma_per_mm[0].imag / design_line(medium, width_mm).gamma_per_mm.imag
        )
        worst: dict[str, float] = {}
        for kind, part in parts(medium):
            model = response_of(equivalent(medium, part), Conditions(f_ghz * slowness, medium))
            worst[kind] = max(worst.get(kind, 0), np.abs(solver.solve(piece_of(part)).s[0] - model).max())
        figures = ", ".join(f"{kind} {error:.3f}" for kind, error in worst.items())
        print(f"Dk {dk}, {height_mm} mm, {f_ghz} GHz: {figures}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main(Path(sys.argv[1]))
