"""The circuit models of the Wilkinson divider and the crossover against the planar field solver.

With --refit, it also fits their constants in microstrip/fitted.py again.
"""

import sys

import numpy as np
from scipy.optimize import least_squares

from bfnflow.arrays import Complex, Real
from bfnflow.components import wilkinson
from bfnflow.components.base import Component
from bfnflow.components.crossover import matched_crossover
from bfnflow.components.wilkinson_sizing import matched_divider, most_ratio
from bfnflow.errors import DrawingError
from bfnflow.microstrip import fitted, ladder
from bfnflow.microstrip.elements import Conditions
from bfnflow.microstrip.line import Medium
from bfnflow.planar import Chip, Copper, Port, Solver
from bfnflow.spec.substrate import Substrate

CASES = (
    ("RO4350B-10mil", 3.5),
    ("RO4350B-10mil", 10.0),
    ("RO4003C-20mil", 5.8),
    ("FR4-1.6mm", 2.45),
    ("RT5880-31mil", 5.8),
    ("RT5880-10mil", 18.0),
)
MIN_WIDTH_MM = 0.127
CONSTANTS = ("DIVIDER_FORK", "DIVIDER_NODE", "LADDER_INNER", "LADDER_OUTER")


def solved(solver: Solver, part: Component) -> Complex:
    chips = []
    for chip in part.chips():
        left, bottom, right, top = chip.body.bounds
        chips.append(Chip(*chip.centre_mm, top - bottom, right - left, 90, chip.ohm, chip.pf))
    ports = [Port(**vars(pin)) for pin in part.pins()]
    return solver.solve(Copper(part.copper(), ports, chips=chips)).s[0]


def refit(cases: list[tuple[Component, Conditions, Complex]]) -> None:
    def errors(values: Real) -> Real:
        vars(fitted).update(zip(CONSTANTS, values.tolist(), strict=True))
        wilkinson.circuit.cache_clear()
        ladder.circuit.cache_clear()
        found = np.concatenate([(part.response(at) - field).ravel() for part, at, field in cases])
        return np.concatenate([found.real, found.imag])

    best = least_squares(errors, [getattr(fitted, name) for name in CONSTANTS])
    print(*(f"{name} = {value:.2f}" for name, value in zip(CONSTANTS, best.x, strict=True)), sep="\n")


def main() -> None:
    cases = []
    print("laminate, GHz, part: largest difference in S; worst leak by the model, and by the field (dB)")
    for preset, f_ghz in CASES:
        medium = Medium.of(Substrate.model_validate({"preset": preset}), f_ghz)
        solver, most = Solver(medium, [f_ghz]), round(most_ratio(medium, MIN_WIDTH_MM), 2)
        for ratio in (1.0, 2.0, most, None):
            name = f"{preset}, {f_ghz:g}, {f'divider 1:{ratio:g}' if ratio else 'crossover'}"
            try:
                part = (
                    matched_divider(medium, ratio, MIN_WIDTH_MM, "0402")
                    if ratio
                    else matched_crossover(medium, MIN_WIDTH_MM)
                )
            except DrawingError as error:
                print(f"{name}: {error}")
                continue
            model, field = part.response(Conditions(f_ghz, medium)), solved(solver, part)
            cases.append((part, Conditions(f_ghz, medium), field))
            leaks = ([0, 1, 2, 1], [0, 1, 2, 2]) if ratio else ([0, 1, 2], [0, 0, 0])
            levels = (20 * np.log10(abs(each[leaks]).max()) for each in (model, field))
            print(f"{name}: {abs(model - field).max():.3f};", *(f"{each:.1f}" for each in levels))
    if "--refit" in sys.argv:
        refit(cases)


if __name__ == "__main__":
    main()
