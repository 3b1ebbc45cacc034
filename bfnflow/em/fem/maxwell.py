"""Maxwell's equations for one piece, assembled by NGSolve.

With time as exp(jωt), lengths in millimetres and k the free-space wavenumber, the electric field E obeys

    ∫ curl E · curl v − k² ∫ ε E · v + jkη ∮ E_t · v_t / Z = −jkη ∮ J · v    for every test field v.

Z is the impedance of a surface: the copper's surface resistance, a port's or a chip's film, or that of a
plane wave on the outer wall, which absorbs what is radiated. A port is a sheet from ground to trace.
"""

from functools import partial

import ngsolve
import numpy as np
from scipy import sparse

from bfnflow.arrays import Complex, Real
from bfnflow.em.fem.elements import field_space
from bfnflow.em.fem.grading import Grading
from bfnflow.em.fem.plane import Plane
from bfnflow.em.fem.reduction import reduce
from bfnflow.em.fem.volume import extrude
from bfnflow.em.piece import Piece
from bfnflow.microstrip.line import EPS0_PF_PER_MM, ETA_OHM, LIGHT_MM_PER_NS, Z0_OHM, Medium


def _wavenumber(f_ghz: Real | float) -> Real:
    return 2 * np.pi * np.asarray(f_ghz) / LIGHT_MM_PER_NS


def _assemble(form: ngsolve.comp.SumOfIntegrals, space: ngsolve.FESpace) -> ngsolve.BaseMatrix:
    matrix = ngsolve.BilinearForm(space, symmetric=True, check_unused=False)
    matrix += form
    return matrix.Assemble().mat


def _to_scipy(matrix: ngsolve.BaseMatrix) -> sparse.csr_array:
    values, columns, rows = (np.array(each) for each in matrix.CSR())
    converted = sparse.csr_array((values, columns, rows.astype(columns.dtype)), shape=matrix.shape)
    converted.eliminate_zeros()
    return converted


class Equations:
    """The matrix A(f) = Σ weights(f)[i] · terms[i], whose terms are real, and the ports' vectors.

    The first term is A at the design frequency with every j replaced by 1. It is near enough to A to
    precondition it, and being real it takes a third of the time and half the memory to factorise. But its
    box has resonances that nothing damps. Where the copper radiates enough to excite them, A itself serves.
    """

    def __init__(self, piece: Piece, plane: Plane, medium: Medium, grading: Grading) -> None:
        self.piece, self.medium = piece, medium
        self.plane, self.grading = plane, grading
        self.mesh = extrude(self.plane, grading.levels_mm, medium)
        self.space = field_space(self.mesh, grading)

    def _admittances(self) -> dict[str, float]:
        """η/Z of the surfaces whose impedance does not change with frequency."""
        port_ohm = Z0_OHM * self.piece.pins[0].width_mm / self.medium.height_mm
        found = {"open": 1.0, "rim": float(np.sqrt(self.medium.dk)), "port.*": ETA_OHM / port_ohm}
        for number, resistor in enumerate(self.piece.resistors):
            found[f"film{number}"] = ETA_OHM * resistor.squares / resistor.ohm
        return found

    def _factors(self, f_ghz: Real | float) -> Complex:
        """What multiplies the air's, the substrate's, the metal's and the other surfaces' integrals."""
        k, medium = _wavenumber(f_ghz), self.medium
        metal = ETA_OHM / medium.surface_ohm(f_ghz)
        return np.stack([-(k**2), -(k**2) * medium.permittivity(f_ghz), 1j * k * metal, 1j * k], axis=-1)

    def _real_factors(self) -> Real:
        at_design = self._factors(self.medium.design_ghz)
        return np.concatenate([at_design[:2].real, at_design[2:].imag])

    def weights(self, f_ghz: Real) -> Complex:
        """[frequency, term]."""
        return np.column_stack([np.ones_like(f_ghz), self._factors(f_ghz) - self._real_factors()])

    def _integrals(self, space: ngsolve.FESpace) -> list[ngsolve.comp.SumOfIntegrals]:
        """That of the curls, and then one for each of the factors."""
        u, v = space.TnT()
        tangential = u.Trace() * v.Trace()
        admittances = self._admittances()
        air = u * v * ngsolve.dx("air")
        for number, chip in enumerate(self.piece.resistors):
            air += chip.across_pf / EPS0_PF_PER_MM * chip.squares * tangential * ngsolve.ds(f"film{number}")
        return [
            ngsolve.curl(u) * ngsolve.curl(v) * ngsolve.dx,
            air,
            u * v * ngsolve.dx("substrate"),
            tangential * ngsolve.ds("metal|topside|underside"),
            self.mesh.BoundaryCF(admittances) * tangential * ngsolve.ds("|".join(admittances)),
        ]

    def _matrix(self, space: ngsolve.FESpace, factors: Real | Complex) -> ngsolve.BaseMatrix:
        whole, *integrals = self._integrals(space)
        for factor, integral in zip(factors.tolist(), integrals, strict=True):
            whole += factor * integral
        return _assemble(whole, space)

    def assemble(self) -> tuple[ngsolve.BaseMatrix, list[sparse.csr_array]]:
        """The matrix to factorise, and all the terms."""
        first = self._matrix(self.space, self._real_factors())
        others = (_assemble(each, self.space) for each in self._integrals(self.space)[1:])
        terms = [_to_scipy(first), *map(_to_scipy, others)]
        if not self.grading.exact_factor:
            return first, terms
        space = field_space(self.mesh, self.grading, is_complex=True)
        return self._matrix(space, self._factors(self.medium.design_ghz)), terms

    def ports(self) -> Real:
        """[unknown, port]: the mean of ∫ E_z dz over each port's width, which is also its source."""
        upright = self.space.TestFunction().Trace()[2] / self.piece.pins[0].width_mm
        forms = (ngsolve.LinearForm(upright * ngsolve.ds(f"port{n}")) for n in range(len(self.piece.pins)))
        return np.column_stack([form.Assemble().vec.FV().NumPy().copy() for form in forms])

    def scattering(self, f_ghz: Real, response: Complex) -> Complex:
        """S between the 50 Ω ports, from portsᵀ · A⁻¹ · ports at each frequency."""
        loaded_ohm = 1j * _wavenumber(f_ghz)[:, None, None] * ETA_OHM * response
        return 2 * loaded_ohm / Z0_OHM - np.eye(len(self.piece.pins))

    def currents(self, fields: Complex) -> Complex:
        """[port, copper cell, corner, x or y]: the current in A/mm, both faces summed, for 1 W into a port.

        `fields` is A⁻¹ · ports at the design frequency.
        """
        design_ghz = self.medium.design_ghz
        scale = 2j * _wavenumber(design_ghz) * ETA_OHM / np.sqrt(Z0_OHM) / self.medium.surface_ohm(design_ghz)
        # Sampled at the Gauss points and carried out to the corners, the current keeps its mean over a cell.
        corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
        gauss = 0.5 + (corners - 0.5) / np.sqrt(3)
        outward = np.linalg.inv(abs(1 - corners - gauss[:, None]).prod(axis=-1))
        spots = {
            ngsolve.TRIG: ngsolve.IntegrationRule([(1 / 3, 1 / 3)] * 4, [1] * 4),
            ngsolve.QUAD: ngsolve.IntegrationRule(list(map(tuple, gauss.tolist())), [1] * 4),
        }
        top, under = (
            self.mesh.MapToAllElements(spots, self.mesh.Boundaries(name)) for name in ("topside", "underside")
        )
        solid = ~self.plane.via[self.plane.copper]
        field = ngsolve.GridFunction(self.space)

        def sample(values: Real) -> Real:
            field.vec.FV().NumPy()[:] = values
            total = field(top).reshape(-1, 4, 3)
            total[solid] += field(under).reshape(-1, 4, 3)
            return outward @ total[..., :2]

        return scale * np.array([sample(each.real) + 1j * sample(each.imag) for each in fields.T])

    def solve(self, f_ghz: Real) -> tuple[Complex, Complex]:
        """S between the ports at each frequency, and the currents at the design frequency."""
        first, terms = self.assemble()
        inverse = first.Inverse(inverse="sparsecholesky")
        samples = self.weights(np.array([self.medium.design_ghz, *np.linspace(f_ghz.min(), f_ghz.max(), 7)]))
        model = reduce(
            terms, self.ports(), partial(_apply, inverse), samples, rough=not self.grading.exact_factor
        )
        return self.scattering(f_ghz, model.response(self.weights(f_ghz))), self.currents(
            model.fields(samples[0])
        )


def _apply(matrix: ngsolve.BaseMatrix, columns: Complex) -> Complex:
    """A real matrix takes the real and the imaginary parts as columns of their own."""
    given, found = matrix.CreateRowVector(), matrix.CreateColVector()
    parts = np.ascontiguousarray(columns, complex).view(given.FV().NumPy().dtype)
    result = np.zeros_like(parts)
    for index in np.flatnonzero(parts.any(axis=0)):
        given.FV().NumPy()[:] = parts[:, index]
        found.data = matrix * given
        result[:, index] = found.FV().NumPy()
    return result.view(complex)
