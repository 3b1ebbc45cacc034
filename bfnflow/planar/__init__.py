"""A planar method of moments for copper on a grounded laminate. docs/planar-solver.md has an overview.

>>> solver = Solver(laminate, f_ghz=np.linspace(3.15, 3.85, 141))
>>> solver.solve(Copper(shape, ports, vias, chips)).s        # [frequency, port, port]
"""

from bfnflow.planar.limits import Size, TooLargeError
from bfnflow.planar.problem import Chip, Copper, Laminate, Port, Probe, Via
from bfnflow.planar.solution import Power, Solution
from bfnflow.planar.solver import METHOD, Solver

__all__ = [
    "METHOD",
    "Chip",
    "Copper",
    "Laminate",
    "Port",
    "Power",
    "Probe",
    "Size",
    "Solution",
    "Solver",
    "TooLargeError",
    "Via",
]
