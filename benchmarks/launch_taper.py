"""The reflection of a launch above 18 GHz, with its feed tapered and plain, by both field solvers."""

import numpy as np
import shapely
from em_common import fem, heading, row

from bfnflow.em.cutting import launch_piece
from bfnflow.em.piece import Piece, straight
from bfnflow.em.planar import Moments
from bfnflow.microstrip.line import Medium, feed_width_mm
from bfnflow.spec import Spec

CASES = (("RT5880-10mil", 28.0), ("RO4350B-10mil", 24.0))
REACH_MM = 2.7
"""The lands are cut off this far from the feed, which saves the finite elements most of their vias."""


def main():
    heading("laminate", "GHz", "feed", "S11 by the planar solver, dB", "by NGSolve, dB")
    for preset, f_ghz in CASES:
        butler = {"array": {"elements": 2, "spacing_wavelengths": 0.5}, "network": {"excitations": "butler"}}
        spec = Spec.model_validate({"frequency_ghz": f_ghz, "substrate": {"preset": preset}, **butler})
        medium = Medium.of(spec.substrate, f_ghz)
        launch = launch_piece(spec, width_mm := feed_width_mm(medium))
        tapered = launch.copper() & shapely.box(-1, -REACH_MM, 9, REACH_MM)
        plain = (tapered | straight(width_mm, launch.pins[1].x_mm).copper()).simplify(1e-4)
        vias = [each for each in launch.vias if abs(each.y_mm) < REACH_MM - each.drill_mm]
        for name, copper in (("plain", plain), ("tapered", tapered)):
            solvers, piece = (
                (Moments(medium, (f_ghz,)), fem(medium, [f_ghz])),
                Piece.of(copper, launch.pins, vias),
            )
            row(
                preset,
                f"{f_ghz:g}",
                name,
                *(f"{20 * np.log10(abs(each.solve(piece).s[0, 0, 0])):.0f}" for each in solvers),
            )


if __name__ == "__main__":
    main()
