from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from bfnflow.components.transmission_line import TransmissionLine
from bfnflow.em.cache import CachedSolver
from bfnflow.em.errors import SolverError
from bfnflow.em.fem import reduction
from bfnflow.em.fem.solver import FiniteElements
from bfnflow.em.piece import piece_of, straight
from bfnflow.microstrip.line import Medium
from bfnflow.spec.substrate import Substrate

SIZE = 600


def string():
    """A lossy vibrating string, several wavelengths long, and damped at its ends."""
    stiffness = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(SIZE, SIZE))
    ports = np.zeros((SIZE, 2))
    ports[[20, SIZE - 30], [0, 1]] = 1
    damping, mass, k0 = sparse.diags_array(ports.sum(axis=1)), sparse.eye_array(SIZE), 0.03
    terms = [each.tocsr() for each in (stiffness - k0**2 * mass + k0 * damping, mass, damping)]
    inverse = np.linalg.inv(terms[0].toarray())

    def weights(shares):
        k = k0 * np.asarray(shares)
        return np.column_stack([k**0, k0**2 - k**2 * (1 - 0.01j), 1j * k - k0])

    return terms, ports, inverse.__matmul__, weights


def test_one_factorisation_gives_the_direct_solution_between_the_samples():
    terms, ports, invert, weights = string()
    model = reduction.reduce(terms, ports, invert, weights([1, *np.linspace(0.7, 1.3, 7)]))
    for row in weights([0.72, 0.95, 1, 1.27]):
        direct = ports.T @ np.linalg.solve(
            sum(w * t.toarray() for w, t in zip(row, terms, strict=True)), ports
        )
        np.testing.assert_allclose(model.response(row), direct, atol=2e-4 * abs(direct).max())


def test_a_sweep_that_does_not_converge_is_refused(monkeypatch):
    terms, ports, invert, weights = string()
    monkeypatch.setattr(reduction, "MOST_STEPS", 1)
    with pytest.raises(SolverError, match="did not converge"):
        reduction.reduce(terms, ports, invert, weights([1, 0.3, 3]))


def test_a_basis_that_is_right_at_the_design_frequency_still_grows_for_the_sweep(ngsolve, tmp_path):
    """On this line and the fine mesh, a first step at the design frequency moves nothing anywhere."""
    laminate = Substrate(dk=4.4, tan_delta=0.02, height_mm=1.5748, copper_um=38.1)
    fine, coarse = (
        CachedSolver(FiniteElements(Medium.of(laminate, 2.45), (2.0, 2.45, 2.9), mesh), tmp_path)
        .raw(straight(4.6787, 108.681))
        .s
        for mesh in ("fine", "coarse")
    )
    assert abs(fine - coarse).max() < 0.08


def test_a_line_that_radiates_loses_little_more_than_the_closed_form(ngsolve):
    """The real factorisation creeps on this line, and left to itself would settle at a loss of up to 3 dB."""
    medium = Medium.of(Substrate(preset="FR4-1.6mm"), 5.8)
    solver = FiniteElements(medium, tuple(np.linspace(5.22, 6.38, 5)), "fine")
    vars(solver)["grading"] = replace(solver.grading, exact_factor=False)
    jog = TransmissionLine(((0, 0), (3.1124, 0), (12.176, 2.4311), (22.1085, 2.4311)), 3.092)
    nepers = solver.closed_form(3.092).gamma_per_mm.real * (22.43 + 2 * solver.grading.lead_mm)
    radiated_db = -20 * np.log10(abs(solver.solve(piece_of(jog).local()).s[:, 1, 0]) * np.exp(nepers))
    assert (radiated_db > 0).all() and (radiated_db < 0.4).all()
