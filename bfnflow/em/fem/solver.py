"""The finite-element method as a `FieldSolver`."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version

import numpy as np

from bfnflow.arrays import Complex
from bfnflow.em.errors import SolverError
from bfnflow.em.fem.available import require_solver
from bfnflow.em.fem.calibration import ErrorBox
from bfnflow.em.fem.grading import Grading, Order, grading_for
from bfnflow.em.fem.plane import Plane, mesh_plane
from bfnflow.em.fem.reduction import UnconvergedError
from bfnflow.em.interface import Solution, design_index
from bfnflow.em.memory import require_memory
from bfnflow.em.piece import Piece, straight
from bfnflow.microstrip.line import Line, Medium, line

METHOD = 3
"""Part of every cache key. Raise it with any change that moves the solver's results within a release."""
STANDARD_WAVES = (0, 0.25, 1.375)
"""How much longer than the shortest each of the calibration's lines is, in wavelengths."""
MOST_BETA_ERROR = 0.03
"""A plain line further than this from the closed form means that the solve has gone wrong."""
_UNKNOWNS_PER_NODE = {Order.LOWEST: 3.4, Order.THIN: 13, Order.FULL: 26}


@dataclass(frozen=True)
class FiniteElements:
    medium: Medium
    f_ghz: tuple[float, ...]
    mesh: str = "normal"

    @cached_property
    def grading(self) -> Grading:
        return grading_for(self.medium, self.mesh)

    @cached_property
    def name(self) -> str:
        require_solver()
        return f"NGSolve {version('ngsolve')}, {self.mesh} mesh"

    @property
    def identity(self) -> str:
        return f"{self.name}, method {METHOD}: {self.grading!r}"

    def memory_mb(self, piece: Piece) -> int:
        return estimate_mb(mesh_plane(piece, self.grading), self.grading)

    def solve(self, piece: Piece) -> Solution:
        if not self.grading.exact_factor:
            with suppress(UnconvergedError):
                return self._solve(piece, self.grading)
        return self._solve(piece, replace(self.grading, exact_factor=True))

    def _solve(self, piece: Piece, grading: Grading) -> Solution:
        require_solver()
        from bfnflow.em.fem.maxwell import Equations  # the one import of NGSolve, which is optional

        started = time.process_time()
        plane = mesh_plane(piece, grading)
        require_memory(estimate_mb(plane, grading), "a piece of the board")
        equations = Equations(piece, plane, self.medium, grading)
        s, currents = equations.solve(np.array(self.f_ghz))
        corners = np.array([(*cell, cell[-1])[:4] for cell in plane.cells])[plane.copper]
        return Solution(
            s, plane.points_mm[corners], currents, equations.space.ndof, time.process_time() - started
        )

    def standards(self, width_mm: float) -> list[Piece]:
        """Plain lines, the shortest first."""
        beta = self.closed_form(width_mm).gamma_per_mm.imag
        wave_mm, least_mm = 4 * np.pi / (beta.min() + beta.max()), 2 * self.grading.lead_mm
        return [straight(width_mm, round(float(least_mm + each * wave_mm), 3)) for each in STANDARD_WAVES]

    def calibrated(self, raw: Solution, width_mm: float, standards: Sequence[Solution]) -> Solution:
        box = self._error_box(width_mm, standards)
        s = box.remove(raw.s)
        return replace(raw, s=s, currents=np.tensordot(box.drive(s, design_index(self)).T, raw.currents, 1))

    def gamma_per_mm(self, width_mm: float, standards: Sequence[Solution]) -> Complex:
        return self._error_box(width_mm, standards).gamma_per_mm

    def closed_form(self, width_mm: float) -> Line:
        return line(self.medium, width_mm, np.array(self.f_ghz))

    def _error_box(self, width_mm: float, standards: Sequence[Solution]) -> ErrorBox:
        lengths_mm, model = (
            [each.pins[1].x_mm for each in self.standards(width_mm)],
            self.closed_form(width_mm),
        )
        box = ErrorBox.of([each.s for each in standards], lengths_mm, model)
        error = abs(box.gamma_per_mm.imag / model.gamma_per_mm.imag - 1).max()
        if not error <= MOST_BETA_ERROR:
            raise SolverError(
                f"the field solver puts a plain line's phase {100 * error:.0f} % from its closed form, so "
                "its ports cannot be calibrated. The laminate is too thick for this frequency"
            )
        return box


def estimate_mb(plane: Plane, grading: Grading) -> int:
    """Peak memory in MB, a little above what benchmarks/em_mesh.py measures.

    A column of unknowns stands on each node of the plane. The factor's rows are as long as the columns that
    a cut through the plane meets, and those grow slowly with the mesh.
    """
    nodes = len(plane.points_mm)
    column = sum(_UNKNOWNS_PER_NODE[order] for order in grading.orders) + 9
    factor_row = 0.55 * column * nodes**0.3
    return round(280 + nodes * column * (11 * (1 + grading.exact_factor) * factor_row + 5000) / 1e6)
