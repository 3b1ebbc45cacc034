"""A whole sweep from one factorisation.

The equations are projected onto a small real basis, which grows by the preconditioned residual at
whichever frequency is worst served. A Galerkin projection keeps the result passive and reciprocal, and the
error in S is the square of the error in the field.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from bfnflow.arrays import Complex, Real
from bfnflow.em.errors import SolverError

TOLERANCE = 1e-3
"""The basis is complete when a step moves no response by more than this share of the largest.
What is then left is about a fifth of that."""
MOST_STEPS = 40
_MOST_ROUGH_STEPS = 12
"""A rough inverse that needs more may creep so slowly that it seems to have arrived while it is 0.2 off."""


class UnconvergedError(SolverError):
    pass


class Reduced:
    """The projection of Σ weight · term onto a basis, with sources `ports` [unknown, port]."""

    def __init__(self, terms: Sequence[sparse.csr_array], ports: Real) -> None:
        self._terms, self._ports = terms, ports
        self._basis = np.empty((len(ports), 0))
        self._small = np.empty((len(terms), 0, 0))

    def extend(self, fields: Complex) -> None:
        """Add what is new in the real and the imaginary parts of `fields` to the basis."""
        vectors = np.ascontiguousarray(fields, complex).view(float)
        sizes = np.linalg.norm(vectors, axis=0)
        vectors = vectors[:, sizes > 0] / sizes[sizes > 0]
        for _ in range(2):
            vectors -= self._basis @ (self._basis.T @ vectors)
            vectors = np.linalg.qr(vectors)[0]
        old = self._basis.shape[1]
        self._basis = np.hstack([self._basis, vectors])
        columns = np.array([self._basis.T @ (term @ vectors) for term in self._terms])
        self._small = np.pad(self._small, [(0, 0), *[(0, vectors.shape[1])] * 2])
        self._small[:, :, old:] = columns
        self._small[:, old:, :old] = columns[:, :old].swapaxes(1, 2)

    def _solve(self, weights: Complex) -> Complex:
        return np.linalg.solve(np.tensordot(weights, self._small, 1), self._basis.T @ self._ports)

    def response(self, weights: Complex) -> Complex:
        """portsᵀ · A⁻¹ · ports for each row of weights."""
        return (self._ports.T @ self._basis) @ self._solve(weights)

    def fields(self, weights: Complex) -> Complex:
        """A⁻¹ · ports for one row of weights."""
        return _real_product(self._basis, self._solve(weights))

    def residual(self, weights: Complex) -> Complex:
        fields = self.fields(weights)
        return self._ports - sum(
            w * _real_product(term, fields) for w, term in zip(weights, self._terms, strict=True)
        )


def _real_product(matrix: Real | sparse.csr_array, vectors: Complex) -> Complex:
    """matrix @ vectors, without making a complex copy of the matrix."""
    return (matrix @ np.ascontiguousarray(vectors).view(float)).view(complex)


def reduce(
    terms: Sequence[sparse.csr_array],
    ports: Real,
    invert: Callable[[Complex], Complex],
    samples: Complex,
    *,
    rough: bool = False,
) -> Reduced:
    """Grow a basis until it serves every row of weights in `samples`.

    The design frequency's row comes first, then the sweep's in order. `invert` inverts that row,
    or if it is `rough`, something like it.
    """
    model = Reduced(terms, ports)
    model.extend(invert(ports + 0j))
    response = model.response(samples)
    # A step at one frequency may move nothing at another that is still far off, so both ends get steps
    # of their own before a quiet step counts.
    waiting = [1, len(samples) - 1, 0]
    moved = np.zeros(len(samples))
    for _ in range(min(MOST_STEPS, _MOST_ROUGH_STEPS) if rough else MOST_STEPS):
        forced = bool(waiting)
        chosen = waiting.pop(0) if forced else int(moved.argmax())
        model.extend(invert(model.residual(samples[chosen])))
        previous, response = response, model.response(samples)
        change = abs(response - previous).max(axis=(1, 2)) / abs(response).max(axis=(1, 2))
        moved = np.maximum(moved, change) if forced else change
        if moved.max() < TOLERANCE and not waiting:
            return model
    raise UnconvergedError("the field did not converge over the sweep; narrow band_ghz")
