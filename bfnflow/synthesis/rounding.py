"""Arithmetic whose result does not depend on the processor.

A descent multiplies a difference in the last bit at every step, until two runs end in different optima. So
nothing inside one may differ at all, and what goes into one is rounded first. Two things do differ between
processors: the order in which BLAS adds, and NumPy's double-precision exp, log and inverse trigonometry.
Inside a descent, use the functions here, `np.einsum`, `sum`, `sqrt`, `sin`, `cos` and plain arithmetic.
Do not use `@`, `np.vecdot` or `np.linalg`.

For the same reason, searches are bounded by a count of work and never by a clock, figures are rounded before
they are compared, and a fixed order breaks ties. The circuit model does differ in its last digits, so each
step of trimming or refining a board is rounded to a micrometre or less.
"""

from typing import TypeVar

import numpy as np

from bfnflow.arrays import Complex, Real

Values = TypeVar("Values", Real, Complex)

# Two factors of this many bits leave one spare in the 53 of a double.
_FACTOR_BITS = 26
_DIGITS = 7


def rounded(values: Values) -> Values:
    """Values of the order of 1, with any that differ only in their last bits made equal."""
    return np.round(values, _DIGITS) + 0.0


def shortened(rows: Complex) -> Complex:
    """Each row on a grid of 2⁻²⁶ of its length, or up to twice as coarse.

    In `shortened(a) @ shortened(b).T`, every partial sum is a whole number of the two grids' product, and is
    below 2⁵³ of them by the Cauchy-Schwarz inequality. Nothing is rounded, in any order of adding.
    """
    parts = np.ascontiguousarray(rows).view(float)
    # The factor keeps a length of exactly 1 away from where the grid changes.
    _, exponent = np.frexp(1.1 * np.sqrt(dot(parts, parts)))
    # A sum with a number this large has no bits below the grid.
    large = np.ldexp(1.5, exponent + 52 - _FACTOR_BITS)[..., None]
    parts = parts + large
    parts -= large
    return parts.view(complex)


def dot(first: Values, second: Values) -> Values:
    """The sum of products over the last axis, with no conjugate."""
    return np.einsum("...i,...i->...", first, second)


def exp(values: Real) -> Real:
    """In single precision, for which NumPy has one algorithm on every processor with AVX2."""
    return np.exp(values, dtype=np.float32).astype(float)


def log(values: Real) -> Real:
    """In single precision, as `exp` is."""
    return np.log(values, dtype=np.float32).astype(float)
